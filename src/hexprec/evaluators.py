"""Sets up an `Evaluator`: what either method, and a printed formula, go through on the way to numbers."""

from collections.abc import Callable, Mapping
from functools import partial

from hexprec.errors import InputError
from hexprec.exact.numbers import Scalar
from hexprec.finiteness import Finiteness, Selection, finiteness
from hexprec.integrand.fields import Integrand
from hexprec.integrand.moments import Sum, moment_sums
from hexprec.integrand.ultraviolet import uv_residues
from hexprec.kinematics import dimension
from hexprec.kinematics.minors import Minors
from hexprec.kinematics.point import Point
from hexprec.notices import warn
from hexprec.reduction.residues import paper_residues
from hexprec.results.digits import Table
from hexprec.results.evaluator import Evaluator

Values = Callable[[Point], Callable[[int], Table]]
"""For a point, its values at a working precision."""


def evaluator(
    point: Point,
    integrand: Integrand,
    values: Values,
    certify: bool,
    *,
    asked: Selection = dict,
    four_dimensional: bool = False,
) -> Evaluator:
    """An evaluator for values that are finite, or may be regulated.

    `asked` picks or combines the sums, if not all of the integrand's are asked for. `four_dimensional` says that
    the values rest on `()_6 = 0`, which rounded invariants miss.
    """
    sums = partial(_asked_sums, point, integrand, asked)
    made = Evaluator(point, integrand, values(point), sums, certify)
    finite = finiteness(point, integrand, asked)
    made.regulated = finite is Finiteness.INFINITE
    if certify and finite is Finiteness.LIKELY and not integrand.regulate:
        made.certified = False
        warn(
            "The result is not certified: the point lies on a Landau singularity, and that its divergences cancel is "
            "seen only numerically. With regulate, the same digits are proven as those of dimensional regularisation."
        )
    if four_dimensional and (uncertainty := dimension.violation(point)):
        if certify:
            raise InputError("invariants do not fulfil ()_6 = 0 exactly, so no digit can be proven; give momenta.")
        made.uncertainty = uncertainty
        made.neighbours = [Evaluator(p, integrand, values(p), sums) for p in dimension.neighbours(point)]
    return made


def _asked_sums(point: Point, integrand: Integrand, asked: Selection) -> Mapping[str, Sum]:
    return asked(moment_sums(point, integrand))


def residues(point: Point, minors: Minors, integrand: Integrand, convention: str) -> dict[str, Scalar]:
    """The exact ultraviolet residue of each value, for coefficients that follow this convention."""
    return paper_residues(point, minors, integrand.rank) if convention == "paper" else uv_residues(point, integrand)
