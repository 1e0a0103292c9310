"""Tries exported code at hard points against proven values, before any of it is written."""

from __future__ import annotations

import cmath
import random
import subprocess
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hexprec.balls.digits import digits_left
from hexprec.balls.value import NOTHING, Series, Value
from hexprec.compilers import NoCompilerError, compiler, complaint
from hexprec.display import counted, with_progress
from hexprec.errors import CompilerError, HexprecError, PrecisionError, collected_warnings
from hexprec.evaluation.laurent import series_of
from hexprec.exact.numbers import ZERO, Scalar, dyadic, gaussian, log10, rational_parts, to_double
from hexprec.exact.text import to_number
from hexprec.exact.tree import Node, tree
from hexprec.export.formulas import POWERS
from hexprec.export.languages import SUFFIXES, CSource, ExportedSource, FortranSource, PythonSource
from hexprec.sampling.hard.recipes import Choices
from hexprec.sampling.hard.symbols import Symbols
from hexprec.symbolic.definition import Definition
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.expression import Expression

DIGITS = 12
_POINTS, _ATTEMPTS = 150, 3000
_REFERENCE_DIGITS, _MOST_DIGITS = 25, 16
_DECADES = 290
"""A value beyond this power of ten, up or down, is too close to the ends of the range of doubles."""
_SECONDS = 600

SymbolValues = Mapping[str, Scalar]


class WrongCodeError(PrecisionError):
    """Exported code has failed its trial."""


class TriedPoint(NamedTuple):
    """A point at which the expression has a value, and the code has given it."""

    values: SymbolValues
    true: Series
    digits: float


class ExportTrial(NamedTuple):
    cases: list[TriedPoint]
    singular: int
    """At how many further points the expression has no value, or jumps. There the code gave the limit or NaN."""
    proven: bool
    untried: str
    """What could not be tried for want of a compiler."""

    def __str__(self) -> str:
        fewest, kind = min(case.digits for case in self.cases), "proven" if self.proven else "estimated"
        said = f"Tried at {counted(len(self.cases), 'hard point')} against {kind} values: fewest digits {fewest:.1f}."
        singular = (
            f" At {counted(self.singular, 'singular point')}, where the expression has no value or jumps, it rightly "
            "gave the limit, or NaN if there is none."
        )
        return said + singular * bool(self.singular) + self.untried


def tried(source: ExportedSource, definition: Definition, not_negative: Sequence[Node]) -> ExportTrial:
    """An error, unless the code has its digits wherever the expression has a value, and no wrong value elsewhere."""
    with collected_warnings():  # the points lie beside shells on purpose
        points = list(_hard_points(definition, source.complex_symbols, not_negative))
        answers, untried = _answers(source, points)
        cases, singular = [], 0
        for values, answer in with_progress(zip(points, answers, strict=True), len(points), "points"):
            true = _true(definition, values)
            if true and any(x and true[k].is_only_small for k, x in zip(POWERS, answer, strict=True)):
                true = _true(definition, values, _DECADES) or true
            if true and any(x.size and abs(log10(x.size)) > _DECADES for x in true.values()):
                continue
            if true and (digits := _digits(answer, true)) >= DIGITS:
                cases.append(TriedPoint(values, true, digits))
            elif _is_excused(definition, values, true, answer):
                singular += 1
            else:
                raise WrongCodeError(_failure(values, true, answer))
    if not cases:
        raise WrongCodeError("The code could not be tried: the expression has no value at any of the points drawn.")
    return ExportTrial(cases, singular, definition.can_be_proven, untried)


def _hard_points(
    definition: Definition, complex_symbols: Collection[str], positive: Sequence[Node]
) -> Iterator[SymbolValues]:
    """Those of a hunt, some with signs turned, with further zeros, and with imaginary parts."""
    if not definition.symbols:
        return iter([{}])
    generator, symbols = random.Random(0), Symbols(Expression(definition))

    def varied(name: str, x: Scalar) -> Scalar:
        real = x * generator.choices((1, -1, 0), weights=(20, 4, 1))[0]
        angle = generator.choice((0, 1, -2, dyadic(1, -30), -(2**20))) if name in complex_symbols else 0
        return gaussian(real, x * angle)

    def is_allowed(values: SymbolValues) -> bool:
        masses = (_true(Definition(mass), values) for mass in positive)
        return all(mass and mass[0].real >= 0 for mass in masses)

    drawn = (symbols.point(Choices({}, generator, generator.choice((0.2, 1, 1, 1.5)))) for _ in range(_ATTEMPTS))
    points = ({name: varied(name, x) for name, x in inputs.values} for inputs in drawn if inputs)
    return islice(filter(is_allowed, points), _POINTS)


def _true(definition: Definition, values: SymbolValues, digits: int = _REFERENCE_DIGITS) -> Series | None:
    with suppress(HexprecError):
        at = definition.with_values({name: tree(x) for name, x in values.items()})
        return series_of(at.value(Asked(digits, certify=True))[0])
    return None


def _digits(answer: Sequence[complex], true: Series) -> float:
    """Those of the worst power of eps, each against itself. So a zero must be given as exactly 0."""
    if not all(map(cmath.isfinite, answer)):
        return 0.0
    pairs = ((true.get(k, NOTHING), Value.exact(to_number(x, ""))) for k, x in zip(POWERS, answer, strict=True))
    return min(digits_left(max(a.distance(b) - a.radius, ZERO), a.size or a.radius, _MOST_DIGITS) for a, b in pairs)


def _is_excused(definition: Definition, values: SymbolValues, true: Series | None, answer: Sequence[complex]) -> bool:
    """Where the expression has no value, or one that is not its limit, the code may give that limit, or no number."""
    far, near = (_true(definition, _moved(values, depth)) for depth in (400, 600))
    if far is None or near is None:
        return not any(map(cmath.isfinite, answer))
    vanishing = {k for k in POWERS if near[k].size < far[k].size * dyadic(1, -80)}
    limit = {k: NOTHING if k in vanishing else near[k] for k in POWERS}
    converges = all(k in vanishing or near[k].distance(far[k]) * 10**20 <= near[k].size for k in POWERS)
    is_continuous = true and converges and all(true[k].distance(limit[k]) * 10**20 <= true[k].size for k in POWERS)
    if not any(map(cmath.isfinite, answer)):
        return not is_continuous
    return converges and not is_continuous and _digits(answer, limit) >= DIGITS


def _moved(values: SymbolValues, depth: int) -> SymbolValues:
    """Each value moved up by its own tiny amount."""
    generator = random.Random(depth)
    steps = {name: dyadic(generator.randint(1000, 2000), -depth) for name in values}
    return {name: x + steps[name] * (abs(rational_parts(x)[0]) or steps[name]) for name, x in values.items()}


def _failure(values: SymbolValues, true: Series | None, answer: Sequence[complex]) -> str:
    where = ", ".join(f"{name} = {to_double(x):.17g}" for name, x in values.items())
    right = "has no value" if true is None else f"has {[complex(to_double(true[k].centre)) for k in POWERS]}"
    return (
        f"The code fails its trial, and is not written. At {where} it gives {list(answer)} as the finite term and the "
        f"poles, where the expression {right}."
    )


def _answers(source: ExportedSource, points: Sequence[SymbolValues]) -> tuple[list[list[complex]], str]:
    """The three values at each point. Without a compiler, those of the same steps in a language that needs none."""
    if isinstance(source, PythonSource):
        return _run_python(source, points), ""
    try:
        return _run_compiled(source, points), ""
    except NoCompilerError as error:
        steps = source.arguments, source.complex_symbols, source.programs, source.conditions
        other = source.core if isinstance(source, FortranSource) else PythonSource("formula", *steps)
        answers, further = _answers(other, points)
        if further:
            return answers, further.replace(other.title, source.title, 1)
        return answers, f" The {source.title} itself was not tried, but only the same steps in {other.title}. {error}"


def _run_python(source: PythonSource, points: Sequence[SymbolValues]) -> list[list[complex]]:
    names: dict[str, object] = {}
    exec(compile(source.code(), "exported", "exec"), names)  # hexprec's own text, in which no word of the user's runs
    columns = [[to_double(values[name]) for values in points] for name in source.arguments]
    functions = [names[source.name + suffix] for suffix in SUFFIXES.values()]
    results = [function(*columns).reshape(-1) for function in functions if callable(function)]
    return [list(map(complex, row)) for row in zip(*results, strict=True)]


def _run_compiled(source: ExportedSource, points: Sequence[SymbolValues]) -> list[list[complex]]:
    core = source.core if isinstance(source, FortranSource) else source
    assert isinstance(core, CSource)
    commands = [([*compiler("CC", "Trying it"), "-O1", "-c", "core.c"], "core.o")]
    sources = {"core.c": core.code()}
    if isinstance(source, FortranSource):
        sources["main.f90"] = source.code() + _fortran_main(source)
        commands.append(([*compiler("FC", "Trying it"), "main.f90", "core.o", "-o", "main"], "main"))
    else:
        sources["main.c"] = _c_main(core)
        commands.append(([*compiler("CC", "Trying it"), "main.c", "core.o", "-o", "main", "-lm"], "main"))
    rows = (
        " ".join(repr(float(x)) for name in source.arguments for x in rational_parts(values[name])) for values in points
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text, "utf-8")
        for command, product in commands:
            if said := complaint(command, folder, product):
                raise CompilerError(
                    f"The code does not compile. Does {source.name} name something else already?\n{said}"
                )
        lines = "".join(f"0 {row}\n" for row in rows)
        run = subprocess.run([Path(folder, "main")], input=lines, capture_output=True, text=True, timeout=_SECONDS)
    numbers = iter(map(float, run.stdout.split()))
    answers = [complex(real, imag) for real, imag in zip(numbers, numbers, strict=False)]
    if len(answers) != len(POWERS) * len(points):
        raise WrongCodeError(
            f"The code stops in its trial with the status {run.returncode}, and is not written. "
            "Try another compiler, which the environment variable CC or FC names."
        )
    return [answers[at : at + len(POWERS)] for at in range(0, len(answers), len(POWERS))]


def _c_main(source: CSource) -> str:
    """A program that reads a 0 and both parts of each argument from a line, and prints the three values."""
    size = 2 * len(source.arguments) + 1
    given = ", ".join(
        f"*(double _Complex *)(hp_x + {2 * at + 1})" if name in source.complex_symbols else f"hp_x[{2 * at + 1}]"
        for at, name in enumerate(source.arguments)
    )
    lines = ["#include <stdio.h>", *(f"{source.head(power)};" for power in POWERS), f"double hp_x[{size}];"]
    lines += ['void hp_show(double _Complex z) { printf("%.17g %.17g\\n", __real__ z, __imag__ z); }']
    lines += [
        "int main(void) { for (;;) {",
        f'for (int i = 0; i < {size}; i++) if (scanf("%lf", hp_x + i) != 1) return 0;',
    ]
    return "\n".join([*lines, *(f"hp_show({source.name}{x}({given}));" for x in SUFFIXES.values()), "} }\n"])


def _fortran_main(source: FortranSource) -> str:
    """The same in Fortran."""
    given = ", &\n".join(
        f"cmplx(x({2 * at + 1}), x({2 * at + 2}), 8)" if name in source.complex_symbols else f"x({2 * at + 1})"
        for at, name in enumerate(source.arguments)
    )
    names = (f"f{-power} => {source.name}{suffix}" for power, suffix in SUFFIXES.items())
    lines = [f"use {source.name}_module, only: &", ", &\n".join(names), f"real(8) :: x(0:{2 * len(source.arguments)})"]
    lines += ["do", "read (*, *, iostat=i) x", "if (i /= 0) exit"]
    return "\n".join([*lines, *(f"print '(2es27.17e3)', f{-k}({given})" for k in POWERS), "end do", "end\n"])
