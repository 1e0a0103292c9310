"""LoopTools' function names and argument order: the invariants, and then the squared masses.

Every function also takes `mu2`, `digits`, `certify` and `regulate`. A value is a `Laurent` series: `[0]` is the
finite term, and `[-1]` and `[-2]` are the poles.

>>> C0i("cc12", 1, 2, 3, 1, 1, 1, digits=10).text(0)
('-0.09565444632', '0')
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from hexprec.errors import InputError, SingularityError
from hexprec.evaluation.integrals import Values, evaluate
from hexprec.evaluation.laurent import Laurent
from hexprec.fields import showing_keywords
from hexprec.integrand.tensors import parse_structure
from hexprec.kinematics.point import Point, point_from_arguments, require_numbers
from hexprec.limits import DEFAULT_DIGITS, MAX_RANK, bounded, shown
from hexprec.symbolic.expression import reduce

__all__ = ["A0", "A00", "B0", "B00", "B001", "B1", "B11", "B111", "C0", "D0", "DB0", "DB00", "DB001", "DB1", "DB11"]
__all__ += ["E0", "F0", "A0i", "Aget", "B0i", "Bget", "C0i", "Cget", "D0i", "Dget", "E0i", "Eget", "F0i", "Fget"]

_Value = TypeVar("_Value")
_DERIVATIVES = ("dbb0", "dbb1", "dbb00", "dbb11", "dbb001")


class _Options(NamedTuple):
    """The keywords that every function takes."""

    mu2: Any = 1
    digits: int = DEFAULT_DIGITS
    certify: bool = False
    regulate: bool = False


def _value(identifier: str, point: Point, options: _Options) -> Laurent:
    """One coefficient, which may be finite where others of its rank are not."""
    if not isinstance(identifier, str):
        raise InputError(f"The id must be text such as 'cc12', not {shown(identifier)}.")
    derivative = ["p1^2"] if point.legs == 2 and identifier.lower().startswith("dbb") else []
    structure = parse_structure(identifier[len(derivative) :], point.legs)
    exact = reduce(point, structure.rank, derivative=derivative, regulate=options.regulate)
    return exact.coefficients[structure.name].evaluate(options.digits, certify=options.certify)


def _named(function: Callable[..., _Value], name: str, doc: str) -> Callable[..., _Value]:
    function.__name__, function.__qualname__, function.__doc__ = name, name, doc
    return showing_keywords(function, _Options._field_defaults)


def _read(name: str, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> tuple[Point, _Options]:
    legs, options = "ABCDEF".index("B" if name.startswith("DB") else name[0]) + 1, _Options(**keywords)
    return require_numbers(point_from_arguments(name, legs, arguments, options.mu2)), options


def _single(name: str) -> Callable[..., Laurent]:
    letters = name.rstrip("01").lower()

    def function(*arguments: Any, **keywords: Any) -> Laurent:
        return _value(letters + letters[-1] + name[len(letters) :], *_read(name, arguments, keywords))

    doc = f"The derivative of {name[1:]} with respect to p^2." if len(letters) == 2 else f"The coefficient {name}."
    return _named(function, name, doc)


def _by_id(name: str) -> Callable[..., Laurent]:
    def function(id: str, *arguments: Any, **keywords: Any) -> Laurent:
        return _value(id, *_read(name, arguments, keywords))

    return _named(function, name, f"The coefficient with an id such as '{name[0].lower() * 2}00'.")


def _all(name: str, highest: int) -> Callable[..., dict[str, Laurent]]:
    def function(*arguments: Any, rank: int = highest, **keywords: Any) -> dict[str, Laurent]:
        (point, options), values = _read(name, arguments, keywords), Values()
        for each in range(bounded(rank, "rank", 0, MAX_RANK) + 1):
            result = evaluate(point, each, options.digits, certify=options.certify, regulate=options.regulate)
            values |= {name[0].lower() * 2 + indices: value for indices, value in result.coefficients.items()}
        for identifier in _DERIVATIVES:
            with suppress(SingularityError):
                if identifier[1:] in values:
                    values[identifier] = _value(identifier, point, options)
        return values

    doc = "All coefficients up to `rank`, by id. For two legs also the derivatives, unless they are infinite."
    return _named(function, name, doc)


A0, A00, C0, D0, E0, F0 = map(_single, ("A0", "A00", "C0", "D0", "E0", "F0"))
B0, B1, B00, B11, B001, B111 = map(_single, ("B0", "B1", "B00", "B11", "B001", "B111"))
DB0, DB1, DB00, DB11, DB001 = map(_single, ("DB0", "DB1", "DB00", "DB11", "DB001"))
A0i, B0i, C0i, D0i, E0i, F0i = map(_by_id, ("A0i", "B0i", "C0i", "D0i", "E0i", "F0i"))
Aget, Bget, Cget, Dget, Eget, Fget = map(_all, ("Aget", "Bget", "Cget", "Dget", "Eget", "Fget"), (2, 3, 4, 5, 4, 4))
