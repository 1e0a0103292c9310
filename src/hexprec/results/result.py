"""The value of a tensor integral: its coefficients, components and contractions, each with its digits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hexprec.results.display import Displayed, Sheet
from hexprec.results.evaluator import Evaluator
from hexprec.results.laurent import Laurent, promise, rows_of
from hexprec.tensors import Weights, component_weights, contraction_weights


class Result(Displayed):
    """What `evaluate` returns.

    `coefficients` and `components` map names to `Laurent` series. `digits` says how many digits each
    has, `certified` whether that is proven, and `convention` which decomposition the coefficients follow.
    """

    def __init__(self, evaluator: Evaluator, rank: int, digits: int, method: str, convention: str) -> None:
        self._evaluator, self.point, self.rank = evaluator, evaluator.point, rank
        self.method, self.convention = method, convention
        self.certified, self.eps_order = evaluator.certified, evaluator.eps_order
        self.coefficients, self.components, self.digits = evaluator.settled(digits, component_weights(self.point, rank))

    def contract(self, *vectors: Any) -> Laurent:
        """The tensor contracted in every index, with the same digits.

        Each argument is a momentum `"p1"`.., a chord `"q1"`.., a four-vector with upper indices, or
        `"g"`: the four-dimensional metric, which takes two indices.
        """
        return contractions(self, {"": contraction_weights(self.point, self.rank, vectors)})[""]

    def _sheet(self) -> Sheet:
        letter = integral_letter(self.point.legs)
        named = [(letter + name, laurent) for name, laurent in self.coefficients.items()]
        named += [(f"{letter}^{name}", laurent) for name, laurent in self.components.items()]
        legs, digits = self.point.legs, promise(self.digits, self.certified)
        title = f"{legs}-point integral of rank {self.rank}, {self.method}: {digits}"
        notes = [f"The coefficients follow the convention '{self.convention}'."] * (legs > 4 and self.rank > 0)
        rows = [[name, *row] for name, laurent in named for row in rows_of(laurent)]
        return Sheet(title, ["", "eps", "real", "imaginary"], rows, notes)


def integral_letter(legs: int) -> str:
    return "ABCDEFGH"[legs - 1]


def contractions(result: Result, weights: Mapping[str, Weights]) -> dict[str, Laurent]:
    """Combinations of a result's coefficients. The precision rises again if they cancel."""
    return result._evaluator.settled(result.digits, weights)[1]
