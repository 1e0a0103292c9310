"""For the test suite of another library: Hypothesis strategies of exact points, and one assertion.

`legs` is a number of legs, or a strategy of them. `masses` is one of

- "real": positive squared masses;
- "complex": the same, of which some have widths;
- "any": also zero, negative and equal ones.

In the place of `legs` there may be an expression. Then the values are dictionaries of floats for its symbols.
Points on a Landau singularity, where the integral may be infinite, are left out.
"""

from collections.abc import Mapping

from hexprec.balls.measures import Convention, normalization_named
from hexprec.errors import warn
from hexprec.kinematics.point import Point
from hexprec.limits import MAX_DIGITS, flag
from hexprec.sampling.strategies import generic_points, hard_points, near_singular_points, physical_points
from hexprec.scoring import verdict as scoring
from hexprec.scoring.reference import ExpressionReference, Reference
from hexprec.scoring.values import Answer
from hexprec.scoring.verdict import NOTHING_REQUIRED, JudgedTerm, convention_hints, first_of, judge, required_digits
from hexprec.symbolic.expression import Expression, expression

_VALUES_SHOWN = 5


__all__ = ["assert_digits", "generic_points", "hard_points", "near_singular_points", "physical_points"]


def assert_digits(
    point: Point | Expression | str,
    digits: float,
    *,
    coefficients: Mapping[str, object] | None = None,
    components: Mapping[str, object] | None = None,
    value: object = None,
    parameters: Mapping[str, object] | None = None,
    normalization: str = "r-gamma",
    k_minus_q: bool = False,
) -> None:
    """Fail unless each value has `digits` correct digits at the point, or `value` those of an expression.

    A value is a number, which is taken as the finite term, or a mapping from powers of eps to numbers.
    `parameters` gives the values of an expression's symbols.
    A mapping that leaves out a term other than zero gets a warning, and a check of nothing but zeros fails.
    `normalization` and `k_minus_q` name the values' conventions, as in `hexprec.compare`.
    """
    __tracebackhide__ = True
    required = required_digits(digits, "digits")
    known = min(max(int(required) + 5, 20), MAX_DIGITS)
    convention = Convention(normalization_named(normalization), flag(k_minus_q, "k_minus_q"))
    if isinstance(point, Expression | str):
        formula = expression(point, 1, convention.normalization, parameters=parameters)
        reference: Reference = ExpressionReference(formula, {}, known, {})
        convention, place = Convention(), f"The expression is {point}" + f", at {parameters}" * bool(parameters)
    else:
        reference, place = Reference(point, known), f"The point is {point!r}"
    values = {"coefficients": coefficients or {}, "components": components or {}, "value": value}
    verdict = judge(Answer(values), reference, convention=convention)
    wrong: dict[str, JudgedTerm] = {}
    for term in verdict.faults(required):
        wrong.setdefault(term.label, term)
    if not wrong:
        if verdict.failure:
            raise AssertionError(f"The caller {verdict.failure}.\n{place}")
        # One value is surely a choice. Most values of a rank are more likely meant to be all.
        forgotten = verdict.missing_values if len(verdict.missing_values) < len(verdict.digits) else ()
        if left_out := verdict.missing_terms + forgotten:
            warn(
                f"Not given, so not checked, but not zero: {first_of(left_out)}. "
                "Pass these terms too if your code computes them."
            )
        if scoring.HIDDEN in verdict.unchecked:
            warn(f"Only the tensor is checked, and not the {scoring.HIDDEN}.")
        if not required:
            warn(NOTHING_REQUIRED)
        return
    lines = [f"{len(wrong)} of {len(verdict.digits)} values have fewer than {required:g} correct digits."]
    lines += [f"{name} has {verdict.digits[name]:.1f}: {term}" for name, term in list(wrong.items())[:_VALUES_SHOWN]]
    lines.append(place)
    if gram := scoring.smallest_gram(reference.point)[0]:
        lines.append(f"Its smallest relative Gram determinant is {gram}")
    raise AssertionError("\n".join([*lines, *(f"Note: {hint}" for hint in convention_hints(verdict, "the values"))]))
