"""The conditions of `--where`, which keep an expression's symbols in a region."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import pairwise

from hexprec.errors import HexprecError, InputError, collected_warnings
from hexprec.exact.interpreter import to_name
from hexprec.exact.numbers import Scalar, parts
from hexprec.exact.tree import Node, difference, symbols_in
from hexprec.limits import shown
from hexprec.symbolic.conversion import form_of, has_integrals
from hexprec.symbolic.expression import definition_of, expression
from hexprec.symbolic.forms import Form
from hexprec.symbolic.integrals import Integrals
from hexprec.symbolic.oracle import BallOracle


class Condition:
    """An inequality in some `symbols`, or a chain of them. The `parameters` define any other symbols in it.

    >>> inside = Condition("0 < sqrt(u) <= 2", ["s"], {"u": "1 - s"})
    >>> [inside.holds({"s": s}) for s in (-4, -3, 0, 1, 2)]
    [False, True, True, False, False]
    """

    def __init__(self, text: str, symbols: Collection[str], parameters: Mapping[str, object]) -> None:
        words = re.split("([<>]=?)", text) if isinstance(text, str) else []
        if words and "&&" in text:
            raise InputError(f"{shown(text)} has two conditions. Give each of them its own --where.")
        if len(words) < 3 or not all(map(str.strip, words)):
            raise InputError(f"A condition is written as 't u > h^2' or '0 < x <= 1', not {shown(text)}.")
        self.text, self._relations = text, words[1::2]
        self._sides = [self._side(word, symbols, parameters) for word in words[::2]]

    def _side(self, text: str, symbols: Collection[str], parameters: Mapping[str, object]) -> Node:
        try:
            side = expression(text, parameters=parameters)
        except InputError as error:
            raise InputError(f"The condition {shown(self.text)} cannot be read. {error}") from None
        if has_integrals(root := definition_of(side).root) or "eps" in symbols_in(root):
            raise InputError(
                f"The condition {shown(self.text)} must be free of integrals, eps and d. "
                "Write it in the expression's symbols alone, as in 's > 4 m^2'."
            )
        for name in sorted(side.symbols.difference(symbols)):
            raise InputError(
                f"{name} stands in the condition {shown(self.text)}, but is no symbol of the expression. "
                "Check its name, or define it with --set."
            )
        return root

    def holds(self, values: Mapping[str, Scalar]) -> bool:
        """Whether that is proven, exactly or by a ball. It is not where a side has no real value."""
        forms, oracle = {name: Form.of(x) for name, x in values.items()}, BallOracle(Integrals())
        with suppress(HexprecError, ZeroDivisionError), collected_warnings():
            sides = [form_of(side, forms) for side in self._sides]
            for side in sides:
                oracle.require_finite(side)
            return all(map(oracle.is_real, sides)) and all(
                oracle.sign(left - right) == (1 if ">" in relation else -1) or ("=" in relation and not left - right)
                for relation, (left, right) in zip(self._relations, pairwise(sides), strict=True)
            )
        return False

    def boundaries(self) -> Iterator[Scalar]:
        """The differences of its sides that are rational functions. At their zeros the region ends."""
        for left, right in pairwise(self._sides):
            if (exact := form_of(difference(left, right)).exact) is not None:
                yield parts(exact)[0]


def read_conditions(
    where: str | Iterable[str], symbols: Collection[str], parameters: Mapping[str, object]
) -> list[Condition]:
    """One condition or several. A parameter that is among the `symbols` stays one, as it does in the expression."""
    others = {name: x for name, x in parameters.items() if to_name(name, "A symbol's name") not in symbols}
    texts = where if isinstance(where, Iterable) and not isinstance(where, str) else [where]
    return [Condition(text, symbols, others) for text in texts]
