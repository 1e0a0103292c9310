"""The errors and warnings that hexprec gives on purpose."""

import shlex
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

_WARNINGS_LOCK = threading.RLock()


class HexprecError(Exception):
    """The base of every error that hexprec raises on purpose."""


class InputError(HexprecError, ValueError):
    """The input is malformed, inconsistent or past a limit."""


class NeedsDirectError(InputError):
    """The reduction cannot serve, but the direct method can."""


class CompilerError(InputError):
    """A driver or some other code does not compile. The message ends in the compiler's own lines."""


class SingularityError(HexprecError, ArithmeticError):
    """The integral is infinite, and dimensional regularisation does not cover the divergence."""


class PrecisionError(HexprecError, ArithmeticError):
    """The digits asked for could not be reached."""


class HexprecWarning(UserWarning):
    """The input may not be what was meant, or a result or a check says less than it seems to."""


def warn(message: str) -> None:
    """A warning that points at the user's own call, however deep in hexprec it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "hexprec":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HexprecWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The messages of the block's warnings, once it has ended. Python's filters are shared, hence the lock."""
    messages: list[str] = []
    with _WARNINGS_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HexprecWarning)
        yield messages
    messages += dict.fromkeys(str(item.message) for item in caught if item.category is HexprecWarning)


def optional(module: str, requirement: str = "") -> ModuleType:
    """A module that hexprec does not install by default. The advice holds however hexprec itself was installed."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        command = shlex.join([sys.executable, "-m", "pip", "install", requirement or package])
        raise InputError(f"This needs {package}. Install it with: {command}") from None
