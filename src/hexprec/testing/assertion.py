"""Asserts that values have enough correct digits, and explains a failure."""

from collections.abc import Mapping
from typing import Any

from hexprec.kinematics.point import Point, require_numbers
from hexprec.studies.compare import checker

_VALUES_SHOWN = 5


def assert_digits(
    point: Point,
    digits: float,
    *,
    coefficients: Mapping[str, Any] | None = None,
    components: Mapping[str, Any] | None = None,
    normalization: str = "r-gamma",
    k_minus_q: bool = False,
) -> None:
    """Fail unless each value has `digits` correct digits at the point.

    A value is a number, which is taken as the finite term, or a mapping from powers of eps to numbers.
    `normalization` and `k_minus_q` name the values' conventions, as in `hexprec.compare`.
    """
    __tracebackhide__ = True
    check = checker(max(int(digits) + 5, 20), digits, normalization, k_minus_q, {})
    outcome = check.outcome(
        require_numbers(point), {"coefficients": coefficients or {}, "components": components or {}}
    )
    wrong = sorted((name for name, found in outcome.digits.items() if found < digits), key=outcome.digits.__getitem__)
    if not wrong:
        return
    lines = [f"{len(wrong)} of {len(outcome.digits)} values have fewer than {digits:g} correct digits."]
    for name in wrong[:_VALUES_SHOWN]:
        terms = [
            f"({a}, {b}) eps^{k}" for k, (a, b) in outcome.expected[name].items() if k == 0 or (a, b) != ("0", "0")
        ]
        lines.append(f"{name} has {outcome.digits[name]:.1f}. In hexprec's conventions it is {' + '.join(terms)}")
    lines.append(f"The point is {point!r}")
    if outcome.smallest_gram:
        lines.append(f"Its smallest relative Gram determinant is {outcome.smallest_gram}")
    raise AssertionError("\n".join([*lines, *(f"Note: {hint}" for hint in outcome.hints)]))
