"""LoopTools' function names and argument order: the invariants, and then the squared masses.

Every function also takes `mu2`, `digits`, `certify`, `regulate`, `eps_order` and `normalization`. A value is a
`Laurent` series: `[0]` is the finite term, and `[-1]` and `[-2]` are the poles. With NumPy arrays among the
arguments, it is an array of the coefficients of `eps^power`, which `jobs` processes work out.

>>> C0i("cc12", 1, 2, 3, 1, 1, 1, digits=10).text(0)
('-0.09565444632', '0')
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from hexprec.errors import InputError, SingularityError
from hexprec.evaluation.arrays import ARRAY_DIGITS, is_array, over_arrays
from hexprec.evaluation.integrals import Values, evaluator_of, integral_letter
from hexprec.evaluation.laurent import Laurent
from hexprec.fields import Function, showing_keywords
from hexprec.integrand.definition import Integrand
from hexprec.integrand.tensors import parse_structure
from hexprec.kinematics.point import Point, point_from_arguments, require_numbers
from hexprec.limits import DEFAULT_DIGITS, MAX_EPS_ORDER, MAX_RANK, bounded, flag, shown

__all__ = ["A0", "A00", "B0", "B00", "B001", "B1", "B11", "B111", "C0", "D0", "DB0", "DB00", "DB001", "DB1", "DB11"]
__all__ += ["E0", "F0", "A0i", "Aget", "B0i", "Bget", "C0i", "Cget", "D0i", "Dget", "E0i", "Eget", "F0i", "Fget"]

_DERIVATIVES = ("dbb0", "dbb1", "dbb00", "dbb11", "dbb001")


class _Options(NamedTuple):
    """The keywords that every function takes."""

    mu2: object = 1
    digits: int = DEFAULT_DIGITS
    certify: bool = False
    regulate: bool = False
    eps_order: int = 0
    normalization: str = "r-gamma"
    power: int = 0
    jobs: int = 1


def _values(point: Point, options: _Options, rank: int, only: str | None, differentiated: bool) -> dict[str, Laurent]:
    """The coefficients of all ranks through this one, or only one, which may be finite where others are not."""
    order, regulate = bounded(options.eps_order, "eps_order", 0, MAX_EPS_ORDER), flag(options.regulate, "regulate")
    derivative = ((0, 1),) * differentiated
    integrand = Integrand(
        (1,) * point.legs, rank, derivative=derivative, eps_order=order, regulate=regulate, all_ranks=only is None
    )
    method, certify = "direct" if integrand.eps_order else "reduction", flag(options.certify, "certify")
    made, _ = evaluator_of(point, integrand, method, certify, options.normalization, only and [only])
    return made.settled(options.digits)[0]


def _value(identifier: str, point: Point, options: _Options) -> Laurent:
    if not isinstance(identifier, str):
        raise InputError(f"The id must be text such as 'cc12', not {shown(identifier)}.")
    differentiated = point.legs == 2 and identifier.lower().startswith("dbb")
    structure = parse_structure(identifier[1:] if differentiated else identifier, point.legs)
    return _values(point, options, structure.rank, structure.name, differentiated)[structure.name]


def _up_to(rank: int, point: Point, options: _Options) -> Values:
    found = _values(point, options, bounded(rank, "rank", 0, MAX_RANK), None, False)
    prefix = integral_letter(point.legs).lower() * 2
    values = Values({prefix + name: value for name, value in found.items()})
    for identifier in _DERIVATIVES:
        with suppress(SingularityError):
            if identifier[1:] in values:
                values[identifier] = _value(identifier, point, options)
    return values


def _call(
    name: str,
    act: Callable[[Point, _Options], Laurent | Values],
    arguments: Sequence[object],
    keywords: Mapping[str, Any],
) -> object:
    options = _Options(**keywords)
    if not any(map(is_array, (*arguments, options.mu2))):
        return _at(name, act, options, (*arguments, options.mu2))
    order = max(options.eps_order, bounded(options.power, "power", -2, MAX_EPS_ORDER))
    function = partial(_at, name, act, options._replace(digits=ARRAY_DIGITS, certify=True, eps_order=order))
    return over_arrays(function, (*arguments, options.mu2), options.power, options.jobs)


def _at(
    name: str, act: Callable[[Point, _Options], Laurent | Values], options: _Options, arguments: Sequence[object]
) -> Laurent | Values:
    legs = "ABCDEF".index(name.replace("DB", "B")[0]) + 1
    return act(require_numbers(point_from_arguments(name, legs, arguments[:-1], arguments[-1])), options)


def _named(function: Function, name: str, doc: str) -> Function:
    function.__name__, function.__qualname__, function.__doc__ = name, name, doc
    return showing_keywords(function, _Options._field_defaults)


def _single(name: str) -> Callable[..., Any]:
    letters = name.rstrip("01").lower()

    def function(*arguments: object, **keywords: object) -> object:
        return _call(name, partial(_value, letters + letters[-1] + name[len(letters) :]), arguments, keywords)

    doc = f"The derivative of {name[1:]} with respect to p^2." if len(letters) == 2 else f"The coefficient {name}."
    return _named(function, name, doc)


def _by_id(name: str) -> Callable[..., Any]:
    def function(id: str, *arguments: object, **keywords: object) -> object:
        return _call(name, partial(_value, id), arguments, keywords)

    return _named(function, name, f"The coefficient with an id such as '{name[0].lower() * 2}00'.")


def _all(name: str, highest: int) -> Callable[..., Any]:
    def function(*arguments: object, rank: int = highest, **keywords: object) -> object:
        return _call(name, partial(_up_to, rank), arguments, keywords)

    doc = "All coefficients up to `rank`, by id. For two legs also the derivatives, unless they are infinite."
    return _named(function, name, doc)


A0, A00, C0, D0, E0, F0 = map(_single, ("A0", "A00", "C0", "D0", "E0", "F0"))
B0, B1, B00, B11, B001, B111 = map(_single, ("B0", "B1", "B00", "B11", "B001", "B111"))
DB0, DB1, DB00, DB11, DB001 = map(_single, ("DB0", "DB1", "DB00", "DB11", "DB001"))
A0i, B0i, C0i, D0i, E0i, F0i = map(_by_id, ("A0i", "B0i", "C0i", "D0i", "E0i", "F0i"))
Aget, Bget, Cget, Dget, Eget, Fget = map(_all, ("Aget", "Bget", "Cget", "Dget", "Eget", "Fget"), (2, 3, 4, 5, 4, 4))
