"""hexprec: an arbitrary-precision verification suite for one-loop Feynman tensor integrals.

The names below, and those in `hexprec.hexagon`, `hexprec.looptools` and `hexprec.testing`, are the
public interface. They load on first use, so that importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hexprec.errors import HexprecError, HexprecWarning, InputError, PrecisionError, SingularityError
from hexprec.version import __version__

if TYPE_CHECKING:
    from hexprec.evaluation.integrals import Result, evaluate, evaluate_integral
    from hexprec.evaluation.laurent import Laurent
    from hexprec.evaluation.verification import Verification, verify
    from hexprec.kinematics.point import Point
    from hexprec.runs.run import batch
    from hexprec.sampling.sample import sample
    from hexprec.studies.compare.comparison import compare
    from hexprec.studies.hunt.hunting import hunt
    from hexprec.studies.scan import scan
    from hexprec.symbolic.expression import Expression, d, eps, expression, integral
    from hexprec.symbolic.reduction import Reduction, reduce, reduce_integral

__all__ = ["HexprecError", "HexprecWarning", "InputError", "PrecisionError", "SingularityError", "__version__"]
__all__ += ["Expression", "Laurent", "Point", "Reduction", "Result", "Verification"]
__all__ += ["evaluate", "evaluate_integral", "reduce", "reduce_integral", "verify"]
__all__ += ["d", "eps", "expression", "integral"]
__all__ += ["batch", "compare", "hunt", "sample", "scan"]

_HOMES = {
    "kinematics.point": ["Point"],
    "evaluation.integrals": ["Result", "evaluate", "evaluate_integral"],
    "evaluation.laurent": ["Laurent"],
    "evaluation.verification": ["Verification", "verify"],
    "symbolic.expression": ["Expression", "d", "eps", "expression", "integral"],
    "symbolic.reduction": ["Reduction", "reduce", "reduce_integral"],
    "sampling.sample": ["sample"],
    "runs.run": ["batch"],
    "studies.compare.comparison": ["compare"],
    "studies.hunt.hunting": ["hunt"],
    "studies.scan": ["scan"],
}


def __getattr__(name: str) -> object:
    if name in ("hexagon", "looptools", "testing"):
        return import_module(f"hexprec.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hexprec.{module}"), name)
    raise AttributeError(f"module 'hexprec' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "hexagon", "looptools", "testing"]
