"""Laurent series of forms in one symbol. Each factor is taken as far as the poles of the others demand."""

from collections.abc import Callable, Iterable

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.rational_function import laurent, symbol, valuation
from hexprec.symbolic.conversion import form_of, tree_of
from hexprec.symbolic.forms import GROUP, Atom, Form
from hexprec.symbolic.functions import FUNCTIONS, Positive, applied
from hexprec.symbolic.printing import NOTATIONS
from hexprec.symbolic.reading import known
from hexprec.symbolic.tree import Shape

Powers = dict[int, Form]
"""The coefficients other than zero, by power."""
Leaf = Callable[[Atom, int], Powers]
"""The series of an integral through a power."""

_DEEPEST = 32
_DILOGARITHM = {
    "one": "Pi^2/6 - Log[x] Log[1 - x] - PolyLog[2, 1 - x]",
    "infinity": "-Pi^2/6 - Log[-x]^2/2 - PolyLog[2, 1/x]",
}


class NoSeriesError(InputError):
    """A function has no series of the kind that is asked for."""


class HalfPowerError(NoSeriesError):
    """A series needs the square root of its variable."""


class Expansion:
    """A variable that is `positive` may come with its logarithm, which counts as a constant. Any other is real."""

    def __init__(self, variable: str, leaf: Leaf | None, positive: Positive = ()) -> None:
        self.variable, self.leaf, self.positive = variable, leaf, positive
        self._known: dict[Atom, tuple[int, Powers]] = {}

    def through(self, form: Form, order: int) -> Powers:
        terms: list[Powers] = []
        for monomial, value in form.terms.items():
            fixed = Form({tuple(item for item in monomial if not self._varies(item[0])): fmpq(1)})
            varying = [item for item in monomial if self._varies(item[0])]
            first = valuation(value, self.variable)
            alone = len(varying) == 1 and varying[0][1] == 1  # then its own pole does not matter
            lowest = [0 if alone else self._lowest(atom, exponent) for atom, exponent in varying]
            spare = order - first - sum(lowest)
            factors = [self._power(*item, spare + low) for item, low in zip(varying, lowest, strict=True)]
            if all(factors):
                rest = sum(min(factor) for factor in factors)
                series = {k: fixed * x for k, x in laurent(value, self.variable, order - rest).items()}
                for factor in factors:
                    rest -= min(factor)
                    series = times(series, factor, order - rest)
                terms.append(series)
        return added(terms)

    def _varies(self, atom: Atom) -> bool:
        if self.variable == "eps":
            return atom.has_integral or "eps" in atom.symbols
        return self.variable in atom.symbols

    def _lowest(self, atom: Atom, exponent: int) -> int:
        """A bound on the lowest power in a power of an atom."""
        return exponent * (min(self._atom(atom, -1), default=0) if exponent > 0 else self._start(atom.form))

    def _start(self, form: Form) -> int:
        """The lowest power in a form that must not be zero."""
        for order in -1, 0, 1, 2, 4, 8, 16, _DEEPEST:
            if series := self.through(form, order):
                return min(series)
        raise NoSeriesError(f"{text_of(form)} is zero through {self.variable}^{_DEEPEST}, where it must not be.")

    def _power(self, atom: Atom, exponent: int, order: int) -> Powers:
        if exponent < 0:
            start = self._start(atom.form)
            first, rest = self._relative(atom.form, start, order - start * exponent)
            if self._has_logarithm(first):
                raise NoSeriesError(f"The series of {text_of(atom.form**exponent)} would divide by a logarithm.")
            return _binomial(first**exponent, start * exponent, rest, fmpq(exponent), order)
        lowest = 0 if exponent == 1 else self._lowest(atom, 1)
        series = factor = self._atom(atom, order - lowest * (exponent - 1))
        for left in range(exponent - 2, -1, -1):
            series = times(series, factor, order - lowest * left)
        return series

    def _relative(self, form: Form, start: int, order: int) -> tuple[Form, Powers]:
        """The first coefficient, and the further terms as multiples of the first, through so many more powers."""
        series = self.through(form, start + max(order, 0))
        return series[start], {k - start: x / series[start] for k, x in series.items() if k > start}

    def _atom(self, atom: Atom, order: int) -> Powers:
        if atom not in self._known or self._known[atom][0] < order:
            self._known[atom] = order, self._new(atom, order)
        return {k: x for k, x in self._known[atom][1].items() if k <= order and x}

    def _new(self, atom: Atom, order: int) -> Powers:
        name, x, signed = atom.head, atom.arguments[-1], self.variable not in self.positive
        if isinstance(name, Shape):
            assert self.leaf
            return self.leaf(atom, order)
        if name in (GROUP, "Re", "Im"):
            return {k: applied(name, [term], self.positive) for k, term in self.through(x, order).items()}
        if name not in ("Sqrt", "Log"):
            return self._function(atom, name, order)
        start = self._start(x)
        if signed and (start % 4 if name == "Sqrt" else start):
            raise self._refusal(atom, "a pole" if start < 0 else "a zero")
        if name == "Sqrt" and start % 2:
            raise HalfPowerError(f"{text_of(atom.form)} has no series in whole or half powers of {self.variable}.")
        first, rest = self._relative(x, start, order - start // 2 if name == "Sqrt" else order)
        if self._has_logarithm(first):
            raise self._refusal(atom, "a logarithm")
        value = applied(name, [first], self.positive)
        if name == "Sqrt":
            return _binomial(value, start // 2, rest, fmpq(1, 2), order)
        value += Atom("Log", (Form.of(symbol(self.variable)),)).form * start
        return _composed([value, *(Form.of(fmpq((-1) ** (k + 1), k)) for k in range(1, order + 1))], rest, order)

    def _function(self, atom: Atom, name: str, order: int) -> Powers:
        """Taylor's series, from the series of the function's derivative."""
        *indices, x = atom.arguments
        series = self.through(x, max(order, 0))
        has_pole, centre = min(series, default=0) < 0, series.pop(0, Form({}))
        if name == "PolyLog" and indices[0].exact == 2 and (has_pole or centre.exact == 1):
            near = known(_DILOGARITHM["infinity" if has_pole else "one"])
            return self.through(form_of(near, {"x": x}, self.positive), order)
        if has_pole or (self._has_logarithm(centre) and self._outlasts_eps(centre)):
            raise self._refusal(atom, "a pole" if has_pole else "a logarithm")
        taylor = [applied(name, [*indices, centre], self.positive)]
        if series:
            if not FUNCTIONS[name].slope:
                raise self._refusal(atom, "a part that varies")
            step = f"_{self.variable}"
            values = dict(zip(FUNCTIONS[name].arguments.split(), [*indices, centre + symbol(step)], strict=True))
            count, slope = order // min(series), form_of(known(FUNCTIONS[name].slope), values, self.positive)
            try:
                slopes = Expansion(step, None, self.positive).through(slope, count - 1)
            except NoSeriesError:
                slopes = {-1: slope}
            if min(slopes, default=0) < 0:
                raise self._refusal(atom, "a value at which the function is singular")
            taylor += [slopes.get(k, Form({})) / (k + 1) for k in range(count)]
        return _composed(taylor, series, order)

    def _outlasts_eps(self, form: Form) -> bool:
        """Whether the variable's logarithm is left at `eps = 0`. A factor such as `x^eps` is no new power of x."""
        return any(
            valuation(x, "eps") < 1 for key, x in form.terms.items() if self._has_logarithm(Form({key: fmpq(1)}))
        )

    def _has_logarithm(self, form: Form) -> bool:
        return self.variable in self.positive and any(
            x.head == "Log" and self.variable in x.symbols for monomial in form.terms for x, _ in monomial
        )

    def _refusal(self, atom: Atom, what: str) -> NoSeriesError:
        return NoSeriesError(f"{text_of(atom.form)} has no Laurent series in {self.variable}: its argument has {what}.")


def text_of(form: Form) -> str:
    text = NOTATIONS["text"].write(tree_of(form, ()))
    return text if len(text) <= 70 else f"{text[:67]}..."


def added(terms: Iterable[Powers]) -> Powers:
    found: dict[int, list[Form]] = {}
    for series in terms:
        for power, form in series.items():
            found.setdefault(power, []).append(form)
    return {power: total for power, forms in sorted(found.items()) if (total := Form.sum(forms))}


def times(a: Powers, b: Powers, order: int) -> Powers:
    return added({i + j: x * y} for i, x in a.items() for j, y in b.items() if i + j <= order)


def _composed(taylor: list[Form], step: Powers, order: int) -> Powers:
    """A power series at a series that starts above the power 0, by Horner's rule."""
    total: Powers = {}
    for coefficient in reversed(taylor):
        total = added([times(total, step, order), {0: coefficient} if order >= 0 else {}])
    return total


def _binomial(first: Form, start: int, rest: Powers, exponent: fmpq, order: int) -> Powers:
    """`first x^start (1 + rest)^exponent`."""
    taylor = [Form.of(1)]
    for k in range(order - start if rest else 0):
        taylor.append(taylor[-1] * ((exponent - k) / (k + 1)))
    return {k + start: first * x for k, x in _composed(taylor, rest, order - start).items()}


def summed(series: Powers, variable: str) -> Form:
    return Form.sum(form * symbol(variable) ** power for power, form in series.items())
