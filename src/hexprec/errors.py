"""The errors and warnings that hexprec raises on purpose."""


class HexprecError(Exception):
    """The base of every error that hexprec raises on purpose."""


class InputError(HexprecError, ValueError):
    """The input is malformed, inconsistent or past a limit."""


class NeedsDirectError(InputError):
    """The reduction cannot serve, but the direct method can."""


class SingularityError(HexprecError, ArithmeticError):
    """The integral is infinite, and dimensional regularisation does not cover the divergence."""


class PrecisionError(HexprecError, ArithmeticError):
    """The digits asked for could not be reached."""


class HexprecWarning(UserWarning):
    """The input may not be what was meant, or a result or a check says less than it seems to."""
