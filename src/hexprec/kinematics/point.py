"""The exact kinematic point of a one-loop integral."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO, Gaussian, Scalar, as_rational, common_denominator, is_number, parts, to_bits
from hexprec.exact.polynomial_text import read_parameters, to_polynomial
from hexprec.exact.public import plain, public
from hexprec.exact.rational_function import substituted, symbols_of
from hexprec.exact.text import to_real, to_text
from hexprec.kinematics import rounding
from hexprec.kinematics.minors import Lines, Minors
from hexprec.kinematics.vectors import Vector, add, chords_of, scaled, square
from hexprec.limits import MAX_LEGS, bounded, shown
from hexprec.memo import once

Item = TypeVar("Item")
_Masses = Iterable[object] | None
_FORMS = (("sij", "m2", "scale2", "vectors"), plain), (("invariants", "masses2", "mu2", "momenta"), public)


class _Printer(Protocol):
    def text(self, text: str, /) -> None: ...


@cache
def invariant_pairs(legs: int) -> tuple[tuple[int, int], ...]:
    """The two lines of each invariant `(q_i - q_j)^2`, in the LoopTools order."""
    gaps = range(1, legs // 2 + 1)
    return tuple((i, (i + gap) % legs) for gap in gaps for i in range(gap if 2 * gap == legs else legs))


def invariant_names(legs: int) -> list[str]:
    """The usual names of the invariants.

    >>> invariant_names(5)[4:]
    ['p5^2', 's12', 's23', 's34', 's45', 's15']
    """
    spans = [sorted((i + k) % legs + 1 for k in range((j - i) % legs)) for i, j in invariant_pairs(legs)]
    return [f"p{span[0]}^2" if len(span) == 1 else "s" + "".join(map(str, span)) for span in spans]


@dataclass(frozen=True, repr=False, eq=False)
class Point:
    """The invariants and masses of an N-point integral, exactly. Build one with a `from_` method.

    >>> point = Point.from_invariants(["1", "2", "-3"], ["1", "1", "1"])
    >>> point.minor((0, 2), (0, 3)), point.gram_determinant
    (5, -28)

    Text means exactly what it says, and a `float` its binary value: "0.1" and 0.1 are different inputs. `int`,
    `Fraction`, `Decimal`, `fmpq`, `mpf`, `mpc`, `complex` and NumPy's scalars and arrays work too.

    Its `invariants`, `masses2`, `mu2` and `momenta` hold exact `fmpq`, or pairs of them with `real` and `imag`,
    that mix with Python's numbers as `Fraction` does.
    """

    invariants: tuple[Scalar, ...]
    masses2: tuple[Scalar, ...]
    mu2: fmpq
    momenta: tuple[Vector, ...] | None = None
    moved: fmpq = field(default=ZERO, compare=False)
    """How far `leg_masses2` moved the momenta, relative to their largest component."""

    if TYPE_CHECKING:  # the same numbers in flint's plain and faster types; like Y, no part of the interface
        sij: tuple[Scalar, ...] = field(init=False)
        m2: tuple[Scalar, ...] = field(init=False)
        scale2: fmpq = field(init=False)
        vectors: tuple[Vector, ...] | None = field(init=False)

    def __post_init__(self) -> None:
        for (invariants, masses2, mu2, momenta), convert in _FORMS:
            self.__dict__[invariants] = tuple(map(convert, self.invariants))
            self.__dict__[masses2] = tuple(map(convert, self.masses2))
            self.__dict__[mu2] = convert(self.mu2)
            self.__dict__[momenta] = self.momenta and tuple([tuple(map(convert, p)) for p in self.momenta])
        self.__dict__["moved"] = public(self.moved)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Point) and self._numbers == other._numbers

    def __hash__(self) -> int:
        return hash(self._numbers)

    @property
    def _numbers(self) -> tuple[object, ...]:
        return self.sij, self.m2, self.scale2, self.vectors

    @classmethod
    def from_invariants(
        cls, invariants: Iterable[object], masses2: _Masses = None, mu2: object = 1, *, masses: _Masses = None
    ) -> Point:
        """A point from its invariants in the LoopTools order, and its squared masses or its `masses`.

        Entries may be polynomials in symbols.
        """
        masses = read_masses(masses2, masses)
        values = read_list(invariants, "invariants", to_polynomial)
        wanted = len(invariant_pairs(len(masses)))
        if len(values) != wanted:
            names = f": give {', '.join(invariant_names(len(masses)))}" if wanted else ": give a mass for each line"
            raise InputError(f"invariants has {len(values)} entries, but {len(masses)} masses need {wanted}{names}.")
        for index, value in enumerate(values):
            if type(value) is Gaussian:
                raise InputError(
                    f"invariants[{index}] must be real, but it is {shown(to_text(value))}. At a complex pole sp, "
                    "expand about a real s beside it, as in B0[s, a, b] + (sp - s) DB0[s, a, b]."
                )
        point = cls(values, masses, read_scale(mu2))
        _warn_if_poles_are_lost(point)
        return point

    @classmethod
    def from_momenta(
        cls,
        momenta: Iterable[Iterable[object]],
        masses2: _Masses = None,
        mu2: object = 1,
        *,
        masses: _Masses = None,
        leg_masses2: Iterable[object] | None = None,
    ) -> Point:
        """A point from N or N-1 incoming four-vectors. The last one is always minus the sum of the others.

        `leg_masses2` gives the exact `p_i^2` that rounded momenta are meant to have, and moves
        them to a nearby rational point that has them.
        """
        masses = read_masses(masses2, masses)
        given = read_list(momenta, "momenta", read_vector)
        vectors = rounding.conserved(given, len(masses))
        if leg_masses2 is None:
            rounding.warn_if_misread(given, masses)
            rounding.warn_if_nearly_on_shell(vectors, masses)
            return point_at(vectors, masses, read_scale(mu2))
        vectors, moved = rounding.on_shell(vectors, read_list(leg_masses2, "leg_masses2", to_real))
        point = point_at(vectors, masses, read_scale(mu2), moved)
        _warn_if_poles_are_lost(point)
        return point

    @property
    def legs(self) -> int:
        """The number N of legs, and of lines."""
        return len(self.masses2)

    @once
    def symbols(self) -> frozenset[str]:
        """The names of the symbols among the invariants and masses."""
        entries = (*self.sij, *self.m2)
        return frozenset().union(*(symbols_of(entry) for entry in entries if not is_number(entry)))

    @once
    def cayley_matrix(self) -> tuple[tuple[Scalar, ...], ...]:
        """`Y_ij = m_i^2 + m_j^2 - (q_i - q_j)^2`."""
        return tuple(tuple(map(public, row)) for row in self.Y)

    @once
    def Y(self) -> tuple[tuple[Scalar, ...], ...]:
        masses = self.m2
        rows = [[mass + mass] * len(masses) for mass in masses]
        for (i, j), value in zip(invariant_pairs(len(masses)), self.sij, strict=True):
            rows[i][j] = rows[j][i] = masses[i] + masses[j] - value
        return tuple(map(tuple, rows))

    @property
    def cayley_determinant(self) -> Scalar:
        """`det Y`, the paper's `(0|0)_N`."""
        return self.minor((0,), (0,))

    @property
    def gram_determinant(self) -> Scalar:
        """`det(2 q_i.q_j)`, which is minus the paper's `()_N`."""
        return -self.minor((), ())

    def minor(self, rows: Iterable[int] = (), columns: Iterable[int] = ()) -> Scalar:
        """The signed minor with these rows and columns removed. 0 is the border, and 1 the first mass."""

        def label(value: object, name: str) -> int:
            return bounded(value, name, 0, self.legs) - 1

        top, bottom = read_list(rows, "rows", label), read_list(columns, "columns", label)
        if len(top) != len(bottom):
            raise InputError(f"A minor needs as many rows as columns, not {len(top)} and {len(bottom)}.")
        return public(minors_of(self).gram(lines_of(self)).minor(top, bottom))

    @once
    def _distances(self) -> list[list[Scalar]]:
        table: list[list[Scalar]] = [[ZERO] * self.legs for _ in range(self.legs)]
        for (i, j), value in zip(invariant_pairs(self.legs), self.sij, strict=True):
            table[i][j] = table[j][i] = value
        return table

    @once
    def _zeros(self) -> list[bool]:
        return [not entry for row in self.Y for entry in row]

    @once
    def _minors(self) -> Minors:
        return Minors(self.Y)

    @once
    def _values(self) -> dict[Hashable, Any]:
        return {}

    def __reduce__(self) -> tuple[object, ...]:
        return Point, (*self._numbers, plain(self.moved))

    def _repr_pretty_(self, printer: _Printer, _cycle: bool) -> None:
        """For Hypothesis and IPython, which would otherwise print the fields."""
        printer.text(repr(self))

    def __repr__(self) -> str:
        masses = f"{[to_text(mass) for mass in self.m2]}, mu2={to_text(self.scale2)!r}"
        if self.vectors is None:
            return f"Point.from_invariants({[to_text(value) for value in self.sij]}, {masses})"
        return f"Point.from_momenta({[[to_text(x) for x in vector] for vector in self.vectors]}, {masses})"


def point_at(momenta: Sequence[Vector], masses2: Sequence[Scalar], mu2: fmpq, moved: fmpq = ZERO) -> Point:
    """The point of N exactly conserved momenta, taken as they are."""
    scale = common_denominator(x for momentum in momenta for x in momentum if type(x) is fmpq)  # saves most gcds
    chords = chords_of([scaled(momentum, scale) for momentum in momenta])
    invariants = tuple([square(add(chords[i], chords[j], -1)) / scale**2 for i, j in invariant_pairs(len(momenta))])
    return Point(invariants, tuple(masses2), mu2, tuple(momenta), moved)


def point_from_arguments(function: str, legs: int, arguments: Sequence[object], mu2: object) -> Point:
    """The point of a function that takes the invariants and then the squared masses."""
    count = len(invariant_pairs(legs))
    if len(arguments) != count + legs:
        raise InputError(f"{function} takes {count} invariants and {legs} squared masses, not {len(arguments)} values.")
    return Point.from_invariants(arguments[:count], arguments[count:], mu2)


def lines_of(point: Point) -> Lines:
    return tuple(range(point.legs))


def minors_of(point: Point) -> Minors:
    return point._minors


def values_of(point: Point) -> dict[Hashable, Any]:
    """A store for values at this point, which ends with it."""
    return point._values


def distance2(point: Point, i: int, j: int) -> Scalar:
    """`(q_i - q_j)^2`."""
    return point._distances[i][j]


def subpoint(point: Point, lines: Sequence[int]) -> Point:
    """The point of the integral that keeps only these lines, in this order."""
    invariants = tuple(distance2(point, lines[i], lines[j]) for i, j in invariant_pairs(len(lines)))
    return Point(invariants, tuple(point.m2[line] for line in lines), point.scale2)


def with_parameters(point: Point, parameters: object) -> Point:
    """The point with numbers or polynomials in the place of some of its symbols."""
    if not parameters or not require_point(point).symbols:
        return point
    values = read_parameters(parameters)
    invariants, masses2 = ([substituted(x, values) for x in entries] for entries in (point.sij, point.m2))
    return replace(Point.from_invariants(invariants, masses2, point.scale2), momenta=point.vectors, moved=point.moved)


def require_point(point: object) -> Point:
    if not isinstance(point, Point):
        raise InputError(
            f"point must be a hexprec.Point, not {shown(point)}. "
            "Build one with Point.from_invariants or Point.from_momenta."
        )
    return point


def require_numbers(point: object) -> Point:
    """The point, or an error that names the first entry that is no number."""
    checked = require_point(point)
    for name, entries in (("invariants", checked.sij), ("masses2", checked.m2)):
        for index, entry in enumerate(entries):
            if not is_number(entry):
                raise InputError(
                    f"{name}[{index}] is {shown(str(entry))}, but an evaluation needs a number there. "
                    "Give each symbol a value with --set or parameters, or use reduce for a formula."
                )
    return checked


def read_list(values: object, name: str, read: Callable[[object, str], Item]) -> tuple[Item, ...]:
    """Each entry of a list read by `read`, which gets the entry's name for its errors."""
    if not isinstance(values, (list, tuple)) and (
        isinstance(values, str | bytes | Mapping | set) or not isinstance(values, Iterable)
    ):
        raise InputError(f"{name} must be a list, not {shown(values)}.")
    return tuple([read(value, f"{name}[{index}]") for index, value in enumerate(values)])


def read_vector(value: object, name: str) -> Vector:
    vector = read_list(value, name, to_real)
    if len(vector) != 4:
        raise InputError(f"{name} has {len(vector)} components, but a four-vector has 4.")
    return vector


def _warn_if_poles_are_lost(point: Point) -> None:
    if 0 in point.m2 and not point.symbols:
        named = zip(invariant_names(point.legs), invariant_pairs(point.legs), map(as_rational, point.sij), strict=True)
        rounding.warn_if_poles_are_lost(list(named), point.m2)


def read_masses(masses2: object, masses: object) -> tuple[Scalar, ...]:
    """The squared masses, from the one of the two lists that is given."""
    if (masses2 is None) == (masses is None):
        found = "neither. Give a mass for each line of the loop" if masses is None else "both. Remove one"
        raise InputError(f"A point needs either masses2 or masses, but has {found}.")
    name = "masses2" if masses is None else "masses"
    given = read_list(masses2 if masses is None else masses, name, to_polynomial)
    squares = given if masses is None else tuple(mass * mass for mass in given)
    if not 1 <= len(squares) <= MAX_LEGS:
        raise InputError(f"{name} has {len(squares)} entries, but an integral has 1 to {MAX_LEGS} lines.")
    for index, mass2 in enumerate(squares):
        if type(width := parts(mass2)[1]) is fmpq and width > 0:
            what = "has a" if masses is None else "has a square with a"
            raise InputError(
                f"{name}[{index}] {what} positive imaginary part, but causality needs Im m^2 <= 0. "
                "For a width Gamma, write the squared mass as m^2 - i m Gamma."
            )
    return squares


def read_scale(mu2: object) -> fmpq:
    scale = to_real(mu2, "mu2")
    if scale <= 0:
        raise InputError(f"mu2 must be positive, but it is {shown(to_text(scale))}.")
    return scale


def rounded_point(point: Point, bits: int) -> Point:
    """The point of the rounded invariants and masses, without momenta. Zeros and equal numbers stay so."""
    invariants, masses2 = (tuple(to_bits(x, bits) for x in numbers) for numbers in (point.sij, point.m2))
    return Point(invariants, masses2, to_bits(point.scale2, bits))


def same_shells(first: Point, second: Point) -> bool:
    """Whether the same entries of the Cayley matrix are zero, so that the soft and collinear poles are the same."""
    return first._zeros == second._zeros
