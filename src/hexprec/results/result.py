"""The value of an integral: its coefficients, components and contractions, each with its digits."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from hexprec.errors import InputError
from hexprec.integrand.moments import VALUE
from hexprec.results.components import Components
from hexprec.results.display import Displayed, Sheet
from hexprec.results.evaluator import Evaluator
from hexprec.results.laurent import Laurent, promise, rows_of
from hexprec.tensors import Weights, contraction_weights

_HEADER = ("", "eps", "real", "imaginary")


class Values(Displayed, dict[str, Laurent]):
    """Values by name. The name that a table prints, such as `C1` or `C^01`, and LoopTools' `cc1` work too."""

    def __init__(self, values: Mapping[str, Laurent] | None = None, prefix: str = "") -> None:
        super().__init__(values or {})
        self._prefix = prefix

    def _key(self, name: object) -> Any:
        return plain_name(name, self._prefix)

    def __getitem__(self, name: str) -> Laurent:
        return super().__getitem__(self._key(name))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self._key(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self._key(name), default)

    def named(self) -> dict[str, Laurent]:
        """The values under their printed names."""
        return {self._prefix + name: laurent for name, laurent in self.items()}

    def rows(self) -> list[list[str]]:
        return [[name, *row] for name, laurent in self.named().items() for row in rows_of(laurent)]

    def _sheet(self) -> Sheet:
        first = next(iter(self.values()), None)
        return Sheet("No values" if first is None else promise(first.digits, first.certified), _HEADER, self.rows())


def plain_name(name: object, prefix: str) -> Any:
    """A name without the letter of its integral, which is `prefix` or its LoopTools form, and with sorted indices."""
    pattern = rf"(?:{re.escape(prefix)}|{re.escape(prefix * 2)})?(\d+)"
    match = re.fullmatch(pattern, name, re.IGNORECASE) if prefix and isinstance(name, str) else None
    return "".join(sorted(match[1])) if match else name


class Result(Displayed):
    """What `evaluate` returns.

    `coefficients` and `components` map names to `Laurent` series; with a numerator there is one `value` instead.
    `digits` says how many digits each has, `certified` whether that is proven, and `convention` which decomposition
    the coefficients follow. `regulated` marks a value that is finite only through dimensional regularisation.
    """

    def __init__(
        self, evaluator: Evaluator, digits: int, method: str, convention: str, normalization: str = "r-gamma"
    ) -> None:
        self._evaluator, self.point, self.rank = evaluator, evaluator.point, evaluator.integrand.rank
        self.method, self.convention, self.normalization = method, convention, normalization
        self.certified, self.regulated = evaluator.certified, evaluator.regulated
        self.eps_order, letter = evaluator.integrand.eps_order, integral_letter(self.point.legs)
        coefficients, components, self.digits = evaluator.settled(digits, Components(self.point, self.rank))
        self.value = coefficients.pop(VALUE, None)
        self.coefficients, self.components = Values(coefficients, letter), Values(components, f"{letter}^")

    def contract(self, *vectors: Any) -> Laurent:
        """The tensor contracted in every index, with the same digits.

        Each argument is a momentum `"p1"`.., a chord `"q1"`.., a four-vector with upper indices, or
        `"g"`: the four-dimensional metric, which takes two indices.
        """
        if self.value is not None:
            raise InputError("An integral with a numerator has no index to contract; take its value.")
        return contractions(self, {"": contraction_weights(self.point, self.rank, vectors)})[""]

    def _sheet(self) -> Sheet:
        legs, rows = self.point.legs, self.coefficients.rows() + self.components.rows()
        kind = f"of rank {self.rank}"
        if self.value is not None:
            kind, rows = "with a numerator", [[VALUE, *row] for row in rows_of(self.value)]
        title = f"{legs}-point integral {kind}, {self.method}: {promise(self.digits, self.certified)}"
        notes = [f"The coefficients follow the convention '{self.convention}'."] * (legs > 4 and self.rank > 0)
        notes += [f"The values have the normalization '{self.normalization}'."] * (self.normalization != "r-gamma")
        notes += ["Regulated: the point lies on a Landau singularity, where the integral is infinite."] * self.regulated
        return Sheet(title, _HEADER, rows, notes)


def integral_letter(legs: int) -> str:
    return "ABCDEFGH"[legs - 1]


def contractions(result: Result, weights: Mapping[str, Weights]) -> dict[str, Laurent]:
    """Combinations of a result's coefficients. The precision rises again if they cancel."""
    return result._evaluator.settled(result.digits, weights)[1]
