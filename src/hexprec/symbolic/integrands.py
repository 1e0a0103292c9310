"""Reads integrands as FeynCalc and Package-X write them: propagators, tensors, and the calls that integrate."""

import re
from collections.abc import Mapping, Sequence

from flint import fmpq

from hexprec.errors import warn
from hexprec.exact.interpreter import INDEX
from hexprec.exact.numbers import ONE, ZERO
from hexprec.exact.syntax import Formula, Is, Syntax
from hexprec.exact.tree import (
    Call,
    Node,
    Product,
    ScalarProduct,
    difference,
    factors_of,
    power,
    product,
    symbols_in,
    total,
    walk,
)
from hexprec.integrand.calls import options_of
from hexprec.integrand.tensors import parse_structure
from hexprec.kinematics.point import invariant_pairs
from hexprec.symbolic.dialects import MEANINGS, METRIC_NAMES, Meaning
from hexprec.symbolic.indices import contracted
from hexprec.symbolic.loops import Loop, vector_name
from hexprec.symbolic.reading import Reader, coefficient_at, with_resolved

_IN_FOUR_DIMENSIONS = re.compile(r"\bSP\[|\b(?:Momentum|LorentzIndex)\[[^][,]*(?:, *4 *)?\]")


def _items(syntax: Syntax) -> Sequence[Syntax]:
    return syntax.parts if syntax.kind is Is.LIST else [syntax]


class IntegrandReader(Reader):
    def __init__(self, formula: Formula, given: Mapping[str, Node]) -> None:
        super().__init__(formula, given)
        self.loop_momenta: set[str] = set()
        self.first_propagator: Syntax | None = None
        self.raised_lines: list[tuple[Syntax, Node]] = []
        """Propagators with a negative power, which are polynomials."""
        self.meanings |= {
            Meaning.INTEGRAL: self.loop_integral,
            Meaning.INTEGRAL_OF_LINES: self.loop_integral,
            Meaning.INTEGRAL_OF_LOOP_TERMS: self.of_loop_terms,
            Meaning.COEFFICIENT_OF_LINES: self.coefficient_of_lines,
            Meaning.PROPAGATORS: lambda call: product(*((self.line(x), 1) for x in call.parts)),
            Meaning.STANDARD_PROPAGATORS: lambda call: product(*((self.standard_line(x), 1) for x in call.parts)),
            Meaning.PROPAGATOR: lambda call: self.line(call._replace(kind=Is.LIST)),
            Meaning.STANDARD_PROPAGATOR: self.inner_standard_line,
            Meaning.PRODUCT: lambda call: product(*((self.node(x), 1) for x in call.parts)),
            Meaning.COMPONENT: self.component,
            Meaning.METRIC: self.component,
        }

    def whole(self, statements: list[Syntax]) -> Node:
        root = super().whole(statements)
        if self.first_propagator and not self.loop_momenta:
            why = "this propagator has no loop momentum named. Write TID[..., k] or LoopIntegral[..., k] round it"
            self.formula.fail(self.first_propagator, why)
        root = self.with_known(contracted(root)) if INDEX in "".join(symbols_in(root)) else root
        for name in sorted(x for x in symbols_in(root) if self.loop_momenta & {*factors_of(x)}):
            why = "put all that holds it inside the integral, before any rule or value that brings it in"
            self.formula.fail(statements[-1], f"the loop momentum is left outside its integral, in {name}; {why}")
        return root

    def with_known(self, root: Node) -> Node:
        """A tree with values for the scalar products that a contraction has brought in."""
        return with_resolved(
            root, {name: x for name, x in (self.assigned | dict(self.given)).items() if ScalarProduct.parse(name)}
        )

    def call(self, call: Syntax) -> Node:
        """After `Contract`, a rule sees the scalar products, and an index may be used again."""
        found = super().call(call)
        return contracted(found) if call.word == "Contract" else found

    def value_given(self, target: Syntax, value: Syntax) -> dict[str, Node]:
        """A rule such as `mu -> nu` also renames the Lorentz index."""
        values = super().value_given(target, value)
        if values and target.kind is Is.NAME and value.kind is Is.NAME:
            values[self.index(target)] = self.index(value)
        return values

    def component(self, call: Syntax) -> Node:
        """`FVD[p, mu]` and `LTensor[p, mu]`, or the metric as `MTD[mu, nu]` and `LTensor[MetricG, mu, nu]`."""
        is_metric = call.word == "MTD" or (len(call.parts) == 3 and call.parts[0].word in METRIC_NAMES)
        parts = call.parts[1:] if is_metric and call.word != "MTD" else call.parts
        if len(parts) != 2 or any(part.kind is not Is.NAME for part in parts[0 if is_metric else 1 :]):
            self.formula.fail(call, "hexprec has only vectors and the metric, each with names as their indices")
        return self.dot(call, self.index(parts[0]) if is_metric else self.vector(parts[0]), self.index(parts[1]))

    def index(self, syntax: Syntax) -> str:
        return INDEX + syntax.word

    def square(self, syntax: Syntax) -> Node:
        return self.dot(syntax, *[self.vector(syntax)] * 2)

    def line(self, syntax: Syntax) -> Node:
        """`q`, `{q, m}` or `{q, m, n}`, with the mass itself."""
        if not 0 < len(items := _items(syntax)) <= 3:
            self.formula.fail(syntax, "a propagator is written as q, {q, m} or {q, m, power}")
        mass = self.node(items[1]) if len(items) > 1 else ZERO
        exponent = self.node(items[2]) if len(items) > 2 else ONE
        return self.propagator(syntax, items[0], product((-ONE, 1), (mass, 2)), exponent)

    def standard_line(self, syntax: Syntax) -> Node:
        """`{{q, linear}, {m2, sign}, n}` and its short forms, with the squared mass."""
        items = [*map(_items, _items(syntax)), (), ()]
        if not 2 < len(items) <= 5 or not items[0] or max(map(len, items)) > 2:
            self.formula.fail(syntax, "SFAD takes {{q, linear}, {m2, sign}, power}, or a short form of that")
        (momentum, *linear), mass, exponent = items[0], list(map(self.node, items[1])), list(map(self.node, items[2]))
        rest = total([*map(self.node, linear), *(product((-ONE, 1), (x, 1)) for x in mass[:1])])
        return self.propagator(syntax, momentum, rest, [*exponent, ONE][0], [*mass[1:], ONE][0])

    def inner_standard_line(self, call: Syntax) -> Node:
        """`StandardPropagatorDenominator[q, linear, -m2, {n, sign}]`."""
        if len(call.parts) != 4 or len(last := _items(call.parts[3])) != 2:
            self.formula.fail(
                call, f"{call.word} takes a momentum, a linear term, minus a squared mass, and {{n, sign}}"
            )
        return self.propagator(call, call.parts[0], total(map(self.node, call.parts[1:3])), *map(self.node, last))

    def propagator(self, place: Syntax, momentum: Syntax, rest: Node, exponent: Node, sign: Node = ONE) -> Node:
        """`1/(momentum^2 + rest + sign i0)^exponent`. FeynCalc writes `-q^2` as the square of `I q`."""
        self.first_propagator, square = self.first_propagator or place, self.square(momentum)
        if sign != 1 or "I" in walk(self.vector(momentum)):
            self.formula.fail(
                place, "hexprec's propagators are 1/(q^2 - m^2 + i0); conjugate or negate one that is not"
            )
        found = power(total([square, rest]), product((-ONE, 1), (exponent, 1)))
        if type(exponent) is not fmpq or exponent < 0:
            self.raised_lines.append((place, found))
        return found

    def integrate(self, call: Syntax, integrand: Node, momenta: Sequence[Syntax]) -> tuple[Node, Node]:
        """The integral, and the terms that do not hold the loop momentum."""
        if len(momenta := [item for each in momenta for item in _items(each)]) != 1:
            self.formula.fail(call, "hexprec integrates over exactly one loop momentum. Do the other loops first")
        if type(k := self.vector(momenta[0])) is not str or k in self.assigned or k in self.given:
            self.formula.fail(momenta[0], "the loop momentum must be a name that has no value")
        if _IN_FOUR_DIMENSIONS.search(self.formula.text, 0, call.end):
            warn(
                "SP, and a Momentum or LorentzIndex without D, have d dimensions in an integrand, as SPD has. "
                "FeynCalc takes them as four-dimensional, which can change a finite term."
            )
        loop = Loop(k, self.symbol)
        self.loop_momenta.add(k)
        brought = {name: x for name, x in self.given.items() if any(map(loop.holds_k, symbols_in(x)))}
        integrand = with_resolved(integrand, self.assigned | brought)
        names = {vector_name(x) for name in symbols_in(integrand) for x in factors_of(name)}
        divides = any(type(x) is Product and min(n for _, n in x.powers) < 0 for x in walk(integrand))
        integral, rest = loop.integral(integrand)
        if MEANINGS[call.word] is not Meaning.INTEGRAL_OF_LOOP_TERMS:
            if divides and k not in names:
                self.formula.fail(momenta[0], f"the integrand does not hold {k}. Name the loop momentum that it has")
        elif rest != 0:
            for place, line in self.raised_lines:
                if any(map(loop.holds_k, symbols_in(line))):
                    why = "beside terms with no loop, write a line that is no divisor with SPD, or use LoopIntegral"
                    self.formula.fail(place, why)
        return integral, rest

    def loop_integral(self, call: Syntax) -> Node:
        """`LoopIntegral[x, k]`, and `LoopIntegrate[numerator, k, {k + p, m}, ..]`."""
        arguments, options = options_of(call)
        self.require_idle(options)
        count = len(arguments) if call.word == "LoopIntegral" else 2
        if len(arguments) < 2:
            self.formula.fail(call, f"{call.word} takes an integrand, and then the loop momentum")
        integrand = product((self.node(arguments[0]), 1), *((self.line(x), 1) for x in arguments[count:]))
        return self.integrate(call, integrand, arguments[1:count])[0]

    def of_loop_terms(self, call: Syntax) -> Node:
        """FeynCalc's functions. Without a loop momentum they change no value."""
        arguments, options = options_of(call)
        prefactor = options.pop("PaXImplicitPrefactor", None)
        self.require_idle(options)
        if not arguments:
            self.formula.fail(call, f"{call.word} takes an expression, and then its loop momentum")
        body, *momenta = arguments[:-3:-1] if call.word == "OneLoop" else arguments
        found = self.node(body)
        if momenta:
            integral, rest = self.integrate(call, found, momenta)
            found = total([product(("I", 1), (Call("Pi"), 2), (integral, 1)), rest]) if integral != 0 else rest
        return product((self.node(prefactor.parts[1]), 1), (found, 1)) if prefactor else found

    def coefficient_of_lines(self, call: Syntax) -> Node:
        """`GenPaVe[{1, 2}, {{0, m0}, {p1, m1}, {p2, m2}}]`."""
        arguments, options = options_of(call)
        self.require_idle(options)
        indices, lines = (
            [x.word for part in arguments[:-1] for x in _items(part)],
            _items(arguments[-1]) if arguments else (),
        )
        if not indices or not all(map(str.isdecimal, indices)) or {len(_items(line)) for line in lines} != {2}:
            self.formula.fail(call, "GenPaVe takes its indices, and then a list of {momentum, mass} for its lines")
        momenta = [self.vector(line.parts[0]) for line in lines]
        invariants = [self.dot(call, *[difference(momenta[i], momenta[j])] * 2) for i, j in invariant_pairs(len(lines))]
        masses = [power(self.node(line.parts[1]), fmpq(2)) for line in lines]
        return coefficient_at(parse_structure("".join(sorted(indices)), len(lines)), invariants, masses)
