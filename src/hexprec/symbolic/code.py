"""Writes formulas as functions in Python, C or Fortran, with their common parts named once.

The symbols are real arguments. Roots and logarithms are complex, so that a negative argument finds its branch.
"""

from __future__ import annotations

import keyword
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from importlib.resources import files
from math import factorial
from textwrap import wrap

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.tree import (
    Call,
    Node,
    Sum,
    as_steps,
    children,
    fold,
    from_steps,
    symbols_in,
    walk,
    with_children,
    with_values,
)
from hexprec.integrand.definition import IntegralKind
from hexprec.symbolic.conversion import form_of
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.functions import Positive
from hexprec.symbolic.numerics import Evaluation
from hexprec.symbolic.printing import Text, is_unwieldy, loop_name
from hexprec.symbolic.reading import parse_builtin

IN_LOGARITHMS = {"ArcSin": "-I Log[I x + Sqrt[1 - x^2]]", "ArcTan": "I/2 (Log[1 - I x] - Log[1 + I x])"}
_TAKEN = re.compile(
    r"(?i)t\d+|[a-d]0c?|np|looptools|side|li2|ipow|c?(log|sqrt|exp|sin|cos|real|imag)|aimag|cmplx|dble|finite|pole\d+"
    r"|auto|case|char|const|default|do|double|enum|float|goto|int|long|short|static|struct|switch|void|complex"
)
_TERMS = 11
_PLAIN = (
    "This is the plain formula in doubles. It loses digits where terms cancel, and is 0/0 at some points, such as "
    "equal masses. For code that is accurate everywhere, use hexprec export. The arguments are in alphabetical order, "
    "with capitals first: {arguments}."
)


class Code(Text, ABC):
    """One source file. The languages override the pieces that differ."""

    language, unit, as_complex, comment = "", "", "{}", ""
    functions: Mapping[str, str] = {}

    def __init__(
        self, formulas: Mapping[str, Node], symbols: Iterable[str], mu2: Node, positive: Positive = ()
    ) -> None:
        """A formula that needs a `positive` symbol to be so gives NaN where that is negative."""
        guards = {name: Call("Positive", (name,)) for name in positive if _needs_sign(formulas.values(), name)}
        self.formulas = {name: with_values(fold(root, plainer), guards) for name, root in formulas.items()}
        self.mu2 = mu2
        self.arguments: dict[str, str] = {}
        for name in sorted(symbols):
            own = re.sub(r"\W+", "_", name).strip("_")
            while self.is_taken(own):
                own += "_"
            self.arguments[name] = own
        self.called: set[str] = set()

    def is_taken(self, name: str) -> bool:
        return bool(_TAKEN.fullmatch(name)) or keyword.iskeyword(name) or name in self.arguments.values()

    def source(self) -> str:
        routines = [self.routine(name, *self._statements(root)) for name, root in self.formulas.items()]
        support = (files(__package__) / f"support.{self.language}.txt").read_text("utf-8").strip()
        series = [self.literal(float(fmpq.bernoulli(2 * k) / factorial(2 * k + 1))) for k in range(_TERMS, -1, -1)]
        pieces = re.split(r"\n\n+(?=\S)", support.replace("BERNOULLI", ", ".join(series)))
        needed = [piece for piece in pieces if "li2" not in piece or any("li2(" in text for text in routines)]
        note = _PLAIN.format(arguments=", ".join(self.arguments.values()) or "none")
        return "\n".join([*map(self.comment.format, wrap(note, 110)), self.file([*needed, *routines])])

    def _statements(self, formula: Node) -> tuple[dict[str, str], str]:
        """The common parts by their names, and the whole."""
        root = from_steps(as_steps(formula))
        uses, least = Counter(id(part) for node in walk(root) for part in children(node)), 1 if is_unwieldy(root) else 2
        return self.with_abbreviations(root, lambda node: type(node) in (Sum, Call) and uses[id(node)] >= least)

    def piece(self, node: Node, texts: list[str]) -> str:
        if type(node) is not Call or node.function in self.functions:
            return super().piece(node, texts)
        if isinstance(node.function, IntegralKind):
            return self._integral(node.function, texts, is_complex="I" in walk(node))
        return self._constant(node)

    def bracketed(self, text: str) -> str:
        return text if text.isidentifier() else f"({text})"

    def symbol(self, name: str) -> str:
        return self.unit if name == "I" else self.arguments[name]

    def number(self, whole: int) -> str:
        if whole > 1e300:
            raise InputError(
                "The formula holds a number beyond the range of doubles. "
                "Take other units, so that the generated code can hold it."
            )
        return self.literal(float(whole))

    def literal(self, number: float) -> str:
        return repr(number)

    def power(self, base: str, exponent: str) -> str:
        return f"{base}**{exponent}"

    def _constant(self, node: Node) -> str:
        if symbols_in(node):
            raise InputError(
                f"Code cannot compute {Text().write(node)}: it has only elementary functions and the dilogarithm."
            )
        value = complex(Evaluation(form_of(node), Asked(18, certify=True)).value())
        return f"({self.literal(value.real)}" + (f" + ({self.literal(value.imag)})*{self.unit})" if value.imag else ")")

    def function(self, name: str, arguments: list[str]) -> str:
        return self.functions[name].format(arguments[-1])

    def _integral(self, kind: IntegralKind, arguments: list[str], is_complex: bool) -> str:
        if kind.order or kind.name != "0" or not kind.integrand.plain or kind.legs > 4:
            raise InputError(
                f"Code can call LoopTools for the finite parts of A0, B0, C0 and D0 only, but this needs more of "
                f"{loop_name(kind)}. Write its reduction or its closed form."
            )
        self.called.add(name := loop_name(kind) + "C" * is_complex)
        return self.loop_call(name, arguments)

    def loop_call(self, name: str, arguments: list[str]) -> str:
        """LoopTools' functions for complex masses end in C, and all their arguments are complex."""
        converted = self.as_complex if name.endswith("C") else self.functions["Re"]
        return self.call(name, ", ".join(map(converted.format, arguments)))

    def usage(self) -> str:
        return f"It calls LoopTools. First call ltini, then setlambda(0) and setmudim({Text().write(self.mu2)})."

    @abstractmethod
    def routine(self, name: str, parts: dict[str, str], whole: str) -> str: ...

    @abstractmethod
    def file(self, pieces: list[str]) -> str: ...


def _needs_sign(formulas: Iterable[Node], name: str) -> bool:
    """Whether a symbol stands in a function other than through its square."""
    calls = (x for x in walk(*formulas) if type(x) is Call and type(x.function) is str and name in symbols_in(x))
    return any(form_of(x).key != form_of(x, {name: -form_of(name)}).key for x in calls)


def plainer(old: Node, parts: list[Node]) -> Node:
    """Each library has its own sides of the cuts of the inverse functions, so they become logarithms."""
    node = with_children(old, parts)
    if type(node) is Call and node.function in IN_LOGARITHMS:
        return with_values(parse_builtin(IN_LOGARITHMS[node.function]), {"x": parts[0]})
    if type(node) is Call and node.function == "PolyLog" and parts[0] == 2:
        return Call("Li2", (parts[1],))
    return node


def _functions(prefix: str, real: str, imag: str, positive: str, complex_: str = "{}") -> dict[str, str]:
    named = {name: f"{prefix}{name.lower()}(side({complex_}))" for name in ("Log", "Sqrt", "Exp", "Sin", "Cos")}
    return named | {"Li2": f"li2({complex_})", "Re": real, "Im": imag, "Positive": positive}


class PythonPrinter(Code):
    language, unit, comment = "python", "1j", "# {}"
    functions = _functions("np.", "np.real({})", "np.imag({})", "np.where({0} < 0, np.nan, {0})")

    def loop_call(self, name: str, arguments: list[str]) -> str:
        return f"side(looptools.{name[:2]}({', '.join(arguments)}, mu2={self.write(self.mu2)}))"

    def routine(self, name: str, parts: dict[str, str], whole: str) -> str:
        names = ", ".join(self.arguments.values())
        shape = (
            f" + np.zeros(np.broadcast({names}, 0).shape)"
            if symbols_in(self.formulas[name]) < {*self.arguments}
            else ""
        )
        lines = [f"{own} = np.asarray({own}, float)" for own in self.arguments.values()]
        lines += [f"{part} = {text}" for part, text in parts.items()]
        return "\n    ".join([f"def {name}({names}):", *lines, f"return side({whole}){shape}"])

    def file(self, pieces: list[str]) -> str:
        imports = "import numpy as np" + ("\nfrom hexprec import looptools" if self.called else "")
        return "\n\n\n".join([imports, *pieces])


class CPrinter(Code):
    language, unit, comment = "c", "I", "/* {} */"
    functions = _functions("c", "creal({})", "cimag({})", "({0} < 0 ? 0.0 / 0.0 : {0})")

    def power(self, base: str, exponent: str) -> str:
        return f"ipow({base}, {exponent})"

    def routine(self, name: str, parts: dict[str, str], whole: str) -> str:
        names = ", ".join(f"double {own}" for own in self.arguments.values()) or "void"
        lines = [f"const double complex {part} = {text};" for part, text in parts.items()]
        return "\n    ".join([f"double complex {name}({names}) {{", *lines, f"return {whole};"]) + "\n}"

    def file(self, pieces: list[str]) -> str:
        imports = "#include <complex.h>" + (f'\n#include "clooptools.h" /* {self.usage()} */' if self.called else "")
        return "\n\n".join([imports, *pieces])


class FortranPrinter(Code):
    language, unit, as_complex, comment = "fortran", "(0d0, 1d0)", "cmplx({}, kind=8)", "! {}"
    functions = _functions("", "dble({})", "aimag(cmplx({}, kind=8))", "merge(sqrt({0}), {0}, {0} < 0)", as_complex)

    def is_taken(self, name: str) -> bool:
        return super().is_taken(name) or name.lower() in (own.lower() for own in self.arguments.values())

    def literal(self, number: float) -> str:
        return repr(number).replace("e", "d") if "e" in repr(number) else f"{number!r}d0".replace(".0d", "d")

    def routine(self, name: str, parts: dict[str, str], whole: str) -> str:
        names = ", ".join(self.arguments.values())
        kinds = {"real(8), intent(in)": names, "complex(8), external": ", ".join(sorted(self.called))}
        lines = [f"{kind} :: {own}" for kind, own in (kinds | {"complex(8)": ", ".join(parts)}).items() if own]
        lines += [f"{part} = {text}" for part, text in (parts | {name: whole}).items()]
        return "\n  ".join([f"complex(8) function {name}({names})", *lines]) + "\nend function"

    def file(self, pieces: list[str]) -> str:
        head = "module formula\nimplicit none\ncontains" + (f"\n! {self.usage()}" if self.called else "")
        lines = "\n\n".join([head, *pieces, "end module"]).split("\n")
        cut = (wrap(line, 118, drop_whitespace=False, break_on_hyphens=False) for line in lines)
        return "\n".join("&\n&".join(parts) for parts in cut)


LANGUAGES: dict[str, type[Code]] = {"python": PythonPrinter, "c": CPrinter, "fortran": FortranPrinter}
