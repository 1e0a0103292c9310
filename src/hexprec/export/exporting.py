"""What `hexprec export` and `Expression.export` do: derive the code, try it, and only then write it."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from hexprec.balls.value import NOTHING
from hexprec.display import working
from hexprec.errors import InputError, warn
from hexprec.exact.interpreter import to_name
from hexprec.exact.numbers import ONE, parts
from hexprec.export.formulas import POWERS, formulas_of
from hexprec.export.languages import LANGUAGES, SUFFIXES, Fortran, Source
from hexprec.export.program import program_of
from hexprec.export.trial import DIGITS, Trial, tried
from hexprec.limits import chosen, shown
from hexprec.records.tokens import split_list
from hexprec.runs.output import writable
from hexprec.symbolic.definition import Definition, without_remainders
from hexprec.symbolic.printing import Text
from hexprec.version import __version__

Names = str | Iterable[str]
_MARK = "Exported by hexprec"
"""Every file starts with this. One that does not is the user's own, and is never replaced."""
_FIRST_COLUMN_OF_VALUES = "finite_real"
_TABLE_DIGITS = 20


@dataclass(frozen=True)
class Export:
    """Code that has passed its trial."""

    source: Source
    trial: Trial
    head: list[str]

    @property
    def text(self) -> str:
        return self.source.text(self.head)

    @property
    def table(self) -> str:
        """The true values at the points of the trial, as CSV. Each argument is exactly a double."""
        names, complex_symbols = self.source.arguments, self.source.complex_symbols
        titles = [x + part for x in names for part in (("_real", "_imag") if x in complex_symbols else ("",))]
        titles += [f"{suffix[1:] or 'finite'}_{part}" for suffix in SUFFIXES.values() for part in ("real", "imag")]
        rows = [titles]
        for values, true, _ in self.trial.cases:
            given = (float(x) for name in names for x in parts(values[name])[: 1 + (name in complex_symbols)])
            rows.append([*map(repr, given), *(x for k in POWERS for x in true.get(k, NOTHING).text(_TABLE_DIGITS))])
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
        return text.getvalue()


def exported(definition: Definition, language: str, name: str, arguments: Names | None, complex_: Names) -> Export:
    """Without `arguments`, the symbols come in alphabetical order, with capitals first."""
    kind, symbols = LANGUAGES[chosen(language, "language", LANGUAGES)], definition.symbols
    order = sorted(symbols) if arguments is None else _names(arguments, "arguments")
    if missing := sorted(symbols.difference(order)):
        raise InputError(f"The arguments lack {', '.join(missing)}. Add each to them, or give it a value with --set.")
    definition.require_values(order)
    if unused := [symbol for symbol in order if symbol not in symbols]:
        raise InputError(
            f"{unused[0]} is among the arguments, but is no symbol of the expression, or has a value already. "
            f"The symbols without a value are: {', '.join(sorted(symbols)) or 'none'}."
        )
    for symbol in sorted((complex_symbols := {*_names(complex_, "complex")}).difference(order)):
        raise InputError(f"{symbol} is to be complex, but is not among the arguments.")
    with working("exporting"):
        formulas = formulas_of(definition, complex_symbols)
        programs = {k: program_of(formula, order, complex_symbols) for k, formula in formulas.by_power.items()}
        conditions = [program_of(formula, order, complex_symbols) for formula in formulas.conditions]
        source = kind(name, order, complex_symbols, programs, conditions)
        trial = tried(source, definition, formulas.not_negative)
    signs = sorted({Text().write(mass) for mass in formulas.not_negative})
    return Export(source, trial, list(_head(source, definition, signs, trial)))


def exported_text(definition: Definition, language: str, name: str, arguments: Names | None, complex_: Names) -> str:
    found = exported(definition, language, name, arguments, complex_)
    if found.trial.untried:
        warn(found.trial.untried.strip())
    return found.text


def _names(given: Names, field: str) -> list[str]:
    if not isinstance(given, Iterable):
        raise InputError(f"{field} must be a list of symbols, not {shown(given)}.")
    listed = split_list(given) if isinstance(given, str) else given
    names = [to_name(name, f"Each name in {field}") for name in listed]
    for name in (name for at, name in enumerate(names) if name in names[:at]):
        raise InputError(f"{field} has {name} twice.")
    return names


def _head(source: Source, definition: Definition, signs: list[str], trial: Trial) -> Iterator[str]:
    name, kinds = source.name, {x: "complex" if x in source.complex_symbols else "real" for x in source.arguments}
    yield f"{_MARK} {__version__}. Do not edit this file: export it again."
    yield f"The formula: {Text().write(without_remainders(definition.root))}"
    yield f"The arguments, in order: {', '.join(f'{x} ({kind})' for x, kind in kinds.items()) or 'none'}."
    yield (
        f"{name} gives the finite term, and {name}_pole1 and {name}_pole2 the coefficients of 1/eps and 1/eps^2, in "
        "d = 4 - 2 eps dimensions. The integrals take LoopTools' arguments: the invariants, and then the squared "
        f"masses, each with -i0. The normalization is {definition.normalization}, and mu^2 = "
        f"{Text().write(definition.mu2 or ONE)}."
    )
    yield (
        f"Each value has {DIGITS} digits of its modulus, at the arguments as they are given. Where the formula is 0/0, "
        "as at equal or zero masses, it is the limit. Where there is none, as at a new infrared pole, it is NaN."
    )
    if signs:
        yield f"It is NaN too if one of these is negative: {'; '.join(signs)}."
    yield str(trial)
    if isinstance(source, Fortran):
        yield f"Compile this module together with the C code of {source.core.name}, which is exported beside it."


def language_of(path: str) -> str:
    suffixes = {kind.suffix: language for language, kind in LANGUAGES.items()}
    return suffixes[chosen(Path(path).suffix.lower(), "The suffix of the output", suffixes)]


def core_path(path: str) -> str:
    """Where the C code that comes with a Fortran module goes."""
    return f"{os.path.splitext(path)[0]}_core.c"


def require_replaceable(path: str) -> None:
    if os.path.isfile(writable(path)) and os.path.getsize(path):
        with open(path, encoding="utf-8", errors="replace") as file:
            first = file.readline(1 << 16)
        if _MARK not in first and _FIRST_COLUMN_OF_VALUES not in first:
            raise InputError(
                f"{path} exists already, and was not exported by hexprec. Remove it, or take another name."
            )


def files_of(export: Export, path: str, tests: str | None) -> dict[str, str]:
    texts = {path: export.text} | ({tests: export.table} if tests else {})
    if isinstance(export.source, Fortran):
        about = f"This is the code behind the Fortran module {export.source.name}_module."
        texts[core_path(path)] = export.source.core.text([*export.head[:-1], about])
    return texts


def write(path: str, text: str) -> None:
    """All at once, so that a reader, or a second export at the same time, never meets half a file."""
    partial = Path(f"{path}.{os.getpid()}.tmp")
    try:
        partial.write_text(text, "utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
