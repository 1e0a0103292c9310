"""The equations in ball arithmetic, and what the series at all points of the path share."""

from collections.abc import Mapping, Sequence

from flint import acb, acb_poly, arb

from hexprec.direct.simplex import Equation, Face, ball, facet

System = dict[Face, tuple[dict[Face, acb], acb, acb]]
"""For each face: the weight b of each of its facets, c, and B."""


def rounded_system(equations: Mapping[Face, Equation]) -> System:
    return {
        face: ({facet(face, line): ball(x) for line, x in b.items() if len(face) > 1}, ball(c), ball(B))
        for face, (b, c, B) in equations.items()
    }


def source(b: Mapping[Face, acb], series: Mapping[Face, acb_poly], factor: acb) -> acb_poly:
    """`factor sum_i b_i M_(S-i)`."""
    terms = [series[part] * (weight * factor) for part, weight in b.items()]
    return sum(terms[1:], terms[0]) if terms else acb_poly()


def summed(terms: Sequence[acb], polynomial: acb_poly | None = None) -> acb:
    """The sum of a series whose terms at least halve, with an estimate of its tail added to the radius."""
    tail = arb(0, 4 * (terms[-1].abs_upper() + terms[-2].abs_upper()).upper())
    total = sum(terms, acb()) if polynomial is None else polynomial(acb(1))
    return total + acb(tail, tail)
