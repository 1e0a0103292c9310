"""The equations for `M_S(z) = integral of (F + z)^-(s + eps)`, order by order in eps, as one triangular system."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from flint import acb, acb_poly, arb, ctx, fmpq

from hexprec.direct.simplex import Face, Simplex, ball, facet
from hexprec.exact.numbers import ZERO, Scalar, exponent2, size


class Link(NamedTuple):
    """The exact equation of a face, with the weight b of each facet's link."""

    lines: int
    c: Scalar
    g: int
    facets: dict[int, Scalar]


class Chain:
    """The equations of some faces and of all that they refer to, facets first. Faces with one equation share it."""

    def __init__(self, simplex: Simplex, orders: Mapping[Face, int]) -> None:
        self.links: list[Link] = []
        self.places: dict[Face, int] = {}
        for face in orders:
            self._add(simplex, face)
        self.orders = [0] * len(self.links)
        """The highest power of eps that each link needs."""
        for face, order in orders.items():
            self.orders[self.places[face]] = max(order, self.orders[self.places[face]])
        for place in reversed(range(len(self.links))):
            for part in self.links[place].facets:
                self.orders[part] = max(self.orders[part], self.orders[place])

    def _add(self, simplex: Simplex, face: Face) -> int:
        if face not in self.places:
            b, c, g = simplex.equation(face)
            facets: dict[int, Scalar] = {}
            for line in b if len(face) > 1 else ():
                part = self._add(simplex, facet(face, line))
                facets[part] = facets.get(part, ZERO) + b[line]
            link = Link(len(face), c, g, {part: x for part, x in facets.items() if x != 0})
            if link not in self.links:
                self.links.append(link)
            self.places[face] = self.links.index(link)
        return self.places[face]

    def singular_points(self, s: fmpq) -> list[Scalar]:
        """Those of the links that are more than a polynomial in z."""
        return [-link.c for link, order in zip(self.links, self.orders, strict=True) if link.g and (order or s.q > 1)]

    def losses(self) -> dict[Face, float]:
        """A guess at the bits that each face loses to its facets, whose errors grow by `|b| integral dz/|c + gz|`."""
        lost: list[float] = []
        for _, c, g, facets in self.links:
            distance = exponent2(size(c)) if c != 0 else 0
            reach = 2 if not g else 2 - distance if distance > 0 else math.log2(4 - distance)
            lost.append(max([0, *(lost[part] + exponent2(size(x)) + reach for part, x in facets.items())]))
        return {face: lost[place] for face, place in self.places.items()}


class Unknown(NamedTuple):
    """`(c + gz) y' = g a y + sum of weight * source` for one order of one link. A source is a place in the system."""

    link: int
    order: int
    c: acb
    g: int
    a: fmpq
    sources: list[tuple[int, acb]]


class Approximation(NamedTuple):
    """An exact number, and a proven bound on its distance from the value meant."""

    value: acb
    error: arb

    @classmethod
    def of(cls, value: acb, error: arb) -> "Approximation":
        return cls(value.mid(), (error + value.rad()).upper())

    def ball(self) -> acb:
        return self.value + acb(arb(0, self.error), arb(0, self.error))


class System:
    """A chain in ball arithmetic. Its places hold first the `known` polynomials in z, and then the `unknowns`.

    At a whole s, the order `eps^0` of each link is a polynomial. The series at infinity supplies those.
    """

    def __init__(self, chain: Chain, s: fmpq, known: list[acb_poly]) -> None:
        self.s, self.known = s, known
        self.longest = 8 * (ctx.prec + int(abs(s)))
        """No series runs on past this many terms."""
        self.unknowns: list[Unknown] = []
        self.places = {(link, 0): link for link in range(len(known))}
        for link, (lines, c, g, facets) in enumerate(chain.links):
            weights = {part: -ball(x) for part, x in facets.items()}
            for order in range(bool(known), chain.orders[link] + 1):
                sources = [(self.places[part, order], weight) for part, weight in weights.items()]
                sources += [(self.places[link, order - 1], acb(-1))] if order and g else []
                self.places[link, order] = len(self.places)
                self.unknowns.append(Unknown(link, order, ball(c), g, fmpq(lines - 1, 2) - s, sources))


def total(terms: Iterable[acb_poly]) -> acb_poly:
    first, *others = [*terms] or [acb_poly()]
    return sum(others, first)
