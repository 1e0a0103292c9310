"""The numbers that the paper prints (arXiv:0807.2984, Tables 2 and 4), beside the computed ones."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from hexprec.balls.digits import digits_left
from hexprec.balls.value import Value
from hexprec.display import Sheet
from hexprec.evaluation.integrals import evaluate
from hexprec.evaluation.laurent import series_of
from hexprec.exact.text import to_number
from hexprec.sampling.examples import example

# The point, the quantity, and the printed value.
_PRINTED = """
example1 E.p1.p1.p1 0.218741
example2 F0 0.013526
example3 E0 41.3403-45.9721i
example3 E1 -2.38605+5.27599i
example3 E2 -5.80875+0.597891i
example3 E3 -14.4931+20.8149i
example3 E4 -11.3362+18.1593i
example3 E34 7.1964+3.10115i
example3 E123 -0.149527-0.31059i
example3 E002 0.154517-0.387727i
hexagon F0 -0.223393E-18-0.396728E-19i
hexagon F^0 0.192487E-17+0.972635E-17i
hexagon F^1 -0.363320E-17-0.11940E-17i
hexagon F^2 0.365514E-17+0.106928E-17i
hexagon F^3 0.239793E-16+0.341928E-17i
hexagon F^00 0.599459E-14-0.114601E-14i
hexagon F^01 0.323869E-15+0.423754E-15i
hexagon F^02 -0.294252E-15-0.375481E-15i
hexagon F^03 -0.255450E-14-0.195640E-14i
hexagon F^11 -0.164562E-14-0.993796E-16i
hexagon F^12 0.920944E-16+0.706487E-17i
hexagon F^13 0.347694E-15-0.127190E-16i
hexagon F^22 -0.163339E-14-0.994148E-16i
hexagon F^23 -0.341773E-15+0.818678E-17i
hexagon F^33 -0.413909E-14+0.670676E-15i
"""
# Six printed figures, or five in example 2, leave up to a unit in the fifth digit open.
_REQUIRED = {"example1": 5, "example2": 4, "example3": 5, "hexagon": 5}
# Example 1 as LoopTools 2.16 and COLLIER 1.2.4 give it at mu^2 = 1: the finite term and the pole.
_OTHER_LIBRARIES = {0: "0.208425914575125", -1: "0.0499478587736222"}
_NOTE = (
    "Example 1 is a known discrepancy. The point is infrared divergent.\nAt mu^2 = 1 the paper's own formulas, "
    f"the direct method, LoopTools and COLLIER all give {_OTHER_LIBRARIES[-1]}/eps + {_OTHER_LIBRARIES[0]}. "
    "The cause is not known."
)


class PublishedValue(NamedTuple):
    table: str
    quantity: str
    printed: str
    computed: str
    digits: float
    verdict: str


def _digits(value: Value, text: str) -> float:
    return digits_left(value.distance(Value.exact(to_number(text, "printed"))), value.size, 20)


def validate() -> Iterator[PublishedValue]:
    result = cache(lambda name, rank, digits: evaluate(example(name), rank, digits, certify=True))
    for name, quantity, printed in map(str.split, _PRINTED.strip().splitlines()):
        indices = quantity[1:].lstrip("^")
        if name == "example1":
            short, long = (result(name, 3, digits).contract("p1", "p1", "p1") for digits in (8, 20))
        else:
            results = (result(name, 0 if quantity[1:] == "0" else len(indices), digits) for digits in (8, 20))
            short, long = ((r.components if "^" in quantity else r.coefficients)[indices] for r in results)
        series, (real, imag) = series_of(long), short.text(0)
        digits = _digits(series[0], printed)
        verdict = "agrees" if digits >= _REQUIRED[name] else "DIFFERS"
        if name == "example1" and all(_digits(series[k], text) >= 14 for k, text in _OTHER_LIBRARIES.items()):
            verdict = "known discrepancy"
        computed = real if imag == "0" else f"{real}{'' if imag[0] == '-' else '+'}{imag}i"
        table = "Table 4" if name == "hexagon" else f"Table 2, example {name[-1]}"
        yield PublishedValue(table, quantity, printed, computed, round(digits, 1), verdict)


def sheet(rows: list[PublishedValue]) -> Sheet:
    lines = []
    for table, quantity, printed, computed, digits, verdict in rows:
        lines += [[table.split(", ")[-1], quantity, printed, str(digits), verdict], ["", "", computed, "", ""]]
    title = "The paper's Table 2, with its three examples, and Table 4"
    return Sheet(title, ["", "quantity", "printed, then computed", "digits", "verdict"], lines, [_NOTE])
