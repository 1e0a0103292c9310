"""The ultraviolet part of a whole expression.

Let each integral's ultraviolet pole change by a little. The expression's change is then its own ultraviolet residue
times that pole, whatever infrared poles it has.
"""

from collections.abc import Sequence
from dataclasses import replace

from hexprec.balls.measures import NORMALIZATIONS
from hexprec.errors import InputError, warn
from hexprec.evaluation.regulators import SCALING
from hexprec.exact.numbers import ONE, ZERO, Scalar
from hexprec.exact.rational_function import symbol, valuation
from hexprec.exact.tree import Call, Node, fold, power, product, total, walk, with_children, with_values
from hexprec.symbolic.conversion import form_of, is_integral, tree_of
from hexprec.symbolic.definition import Definition
from hexprec.symbolic.derivatives import by_chain_rule
from hexprec.symbolic.estimates import with_small_scaled
from hexprec.symbolic.forms import REMAINDER, Form
from hexprec.symbolic.integrals import uv_residue

_NO_RESIDUE = (
    "The expression has no single ultraviolet residue: an explicit pole or another divergent integral multiplies an "
    "integral. Ask for it before the reduction, and for one loop at a time."
)


def _residue(call: Call, normalization: str) -> Node:
    pi = (
        power(Call("Pi"), (call.function.integrand.dimension - 4) / 2)
        if NORMALIZATIONS[normalization].keeps_pi
        else ONE
    )
    return product((pi, 1), (uv_residue(call), 1))


def _require_integrals(formula: Definition) -> None:
    if any(type(node) is Call and node.function == REMAINDER for node in walk(formula.root)):
        raise InputError(
            "In a series or a printed formula, the ultraviolet and infrared poles are one. Ask for the ultraviolet "
            "part of the original expression."
        )


def with_uv_parts(formula: Definition) -> Node:
    """The formula with each integral replaced by its ultraviolet pole, as by FeynCalc's `PaVeUVPart`."""
    _require_integrals(formula)

    def new(node: Node, parts: list[Node]) -> Node:
        if is_integral(node):
            residue = _residue(node, formula.normalization)
            return residue if residue == ZERO else product((residue, 1), ("eps", -1))
        return with_children(node, parts)

    return fold(formula.root, new)


def residue_formula(formula: Definition, small: Sequence[Scalar] = ()) -> Definition:
    """A formula whose finite part is the residue. An explicit pole, as of a counterterm, counts as ultraviolet."""
    _require_integrals(formula)
    if small and (scaled := with_small_scaled(formula.root, small)) is not None:  # the residue is a polynomial in them
        formula = replace(formula, root=with_values(scaled, {SCALING: ZERO}))
    rational, parts = formula.rational
    form = form_of(rational.root, {"Divergence": Form.of(symbol("Divergence"))})
    alone = Form({key: x for key, x in form.terms.items() if not Form({key: ONE}).has_integral})
    if any(valuation(x, "eps") < 0 for key, x in form.terms.items() if key not in alone.terms):
        raise InputError(_NO_RESIDUE)
    explicit = replace(rational, root=tree_of(form_of(tree_of(alone), {"Divergence": Form({})}))).poles()
    if explicit.keys() - {-1}:
        raise InputError(
            "The expression has an explicit double pole, which is no ultraviolet pole of one loop. "
            "Ask for the ultraviolet part of the integrals without that factor."
        )
    if explicit:
        warn("The explicit pole 1/eps in the expression is counted as ultraviolet, also if it is written as EpsilonIR.")
    change = by_chain_rule(
        rational.root,
        lambda name: ONE if name == "Divergence" else ZERO,
        lambda call, _: _residue(call, formula.normalization),
    )
    found = replace(rational, root=total([change, *explicit.values()]))
    if found.poles():
        raise InputError(_NO_RESIDUE)
    return found.with_values(parts)


def uv_pole(formula: Definition) -> Node:
    """The residue over eps, as from FeynHelpers' `PaXEvaluateUV`."""
    residue = residue_formula(formula)
    return replace(residue, root=product((residue.root, 1), ("eps", -1))).through_power_of_eps(-1).root
