"""Prints the programs of a formula in C, Fortran or Python, after the runtime that they need."""

from __future__ import annotations

import builtins
import keyword
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from textwrap import wrap
from typing import ClassVar

from hexprec.errors import InputError
from hexprec.exact.syntax import spelt
from hexprec.export.program import Operation, ProgramStep, StepProgram
from hexprec.limits import shown

SUFFIXES = {0: "", -1: "_pole1", -2: "_pole2"}
"""What follows the name of the function for each power of eps."""
_WIDTH = 110
_LONGEST_NAME = 50
_TAKEN_IN_CPP = "main and or not xor bool true false class delete export friend new operator public this try".split()  # noqa: SIM905


def runtime(name: str) -> str:
    """A file of the runtime, with those that it includes in their places."""
    text = (files("hexprec.export.runtime") / name).read_text("utf-8")
    return re.sub(r'(?m)^#include "(.+)"\n', lambda match: runtime(match[1]), text)


@dataclass(frozen=True)
class ExportedSource(ABC):
    """The functions of one formula. Each gives NaN unless the finite term and the `conditions` have a value too."""

    name: str
    arguments: Sequence[str]
    complex_symbols: Collection[str]
    programs: Mapping[int, StepProgram]
    conditions: Sequence[StepProgram]
    title: ClassVar[str]
    suffix: ClassVar[str]
    comment: ClassVar[str]

    def __post_init__(self) -> None:
        if not re.fullmatch(rf"[A-Za-z]\w{{0,{_LONGEST_NAME - 1}}}", self.name, re.ASCII):
            raise InputError(
                f"{shown(self.name)} cannot name a function. Take up to {_LONGEST_NAME} letters, digits and "
                "underscores, with a letter first."
            )
        if self.is_reserved(self.name):
            raise InputError(f"{self.name} has a meaning of its own in {self.title}. Give the function another name.")

    @abstractmethod
    def is_reserved(self, name: str) -> bool: ...

    @abstractmethod
    def code(self) -> str: ...

    def text(self, paragraphs: Sequence[str]) -> str:
        """The file, with these paragraphs as its head comment. No character in them can end a comment."""
        plain = (re.sub(r"[^ -~]", "?", spelt(" ".join(x.split()))).replace("*/", "* /") for x in paragraphs)
        lines = [line for x in plain for line in (*wrap(x.replace("/*", "/ *").replace("??", "? ?"), _WIDTH), "")]
        head = "".join(self.comment.format(line).rstrip() + "\n" for line in lines[:-1])
        return f"{head}\n{self.code()}"

    @property
    def parameters(self) -> dict[str, str]:
        """The name of each symbol in the code. It is the symbol's own wherever the language allows that."""
        names: dict[str, str] = {}
        for symbol in self.arguments:
            own = re.sub(r"\W+", "_", spelt(symbol), flags=re.ASCII).strip("_")[:_LONGEST_NAME]
            own = own if own[:1].isalpha() else f"x{own}"
            while self.is_taken(own, names.values()):
                own += "_"
            names[symbol] = own
        return names

    def is_taken(self, name: str, others: Collection[str]) -> bool:
        return name in others

    @property
    def imaginary_parts(self) -> str:
        return "".join("01" if symbol in self.complex_symbols else "0" for symbol in self.arguments)

    def named_programs(self) -> dict[str, StepProgram]:
        named = {SUFFIXES[power] or "_finite": program for power, program in self.programs.items()}
        return named | {f"_condition{at}": program for at, program in enumerate(self.conditions)}

    def needs(self, power: int) -> list[str]:
        """The program for a power of eps, and then those that must have a value too."""
        return [*([SUFFIXES[power]] if power else []), "_finite", *list(self.named_programs())[len(SUFFIXES) :]]


class PythonSource(ExportedSource):
    title, suffix, comment = "Python", ".py", "# {}"
    _FORMS: ClassVar = {
        Operation.ARGUMENT: "x[{number}]",
        Operation.NUMBER: "f.number({number})",
        Operation.PI: "f.pi",
        Operation.ADD: "{0} + {1}",
        Operation.SUBTRACT: "{0} - {1}",
        Operation.MULTIPLY: "{0} * {1}",
        Operation.DIVIDE: "{0} / {1}",
        Operation.NEGATE: "-{0}",
    }

    def is_reserved(self, name: str) -> bool:
        is_used = re.search(rf"\b{name}\b", runtime("runtime.py")) and (hasattr(builtins, name) or name[0].isupper())
        return keyword.iskeyword(name) or bool(is_used)

    def is_taken(self, name: str, others: Collection[str]) -> bool:
        return keyword.iskeyword(name) or name in others

    def code(self) -> str:
        programs = (self._program(name, program) for name, program in self.named_programs().items())
        return "\n\n\n".join([runtime("runtime.py").strip(), *map(self._function, SUFFIXES), *programs]) + "\n"

    def _function(self, power: int) -> str:
        given = [
            f"*_parts({own})" if symbol in self.complex_symbols else f"_real({own!r}, {own})"
            for symbol, own in self.parameters.items()
        ]
        values = ", ".join(f"{name}(_x)" for name in self.needs(power))
        head = f"def {self.name}{SUFFIXES[power]}({', '.join(self.parameters.values())}):"
        said = f'"""The coefficient of eps^{power}. The arguments may be arrays."""'
        return "\n    ".join([head, said, f"_x = [{', '.join(given)}]", f"return _where_defined({values})"])

    def _program(self, name: str, program: StepProgram) -> str:
        lines = [f"def {name}_steps(f, x):", *map(self._step, program.steps), "return t{}, t{}".format(*program.result)]
        return (
            "\n    ".join(lines) + f'\n\n\n{name} = _Program({name}_steps, "{self.imaginary_parts}", {program.reach})'
        )

    def _step(self, step: ProgramStep) -> str:
        operands = [f"t{slot}" for slot in step.operands]
        form = self._FORMS.get(step.operation, f"f.{step.operation.name.lower()}({', '.join(operands)})")
        return f"{', '.join(f't{slot}' for slot in step.targets)} = {form.format(*operands, number=step.number)}"


class CSource(ExportedSource):
    """The steps stand twice: as statements on doubles, which the compiler can optimise, and as a table for the rest."""

    title, suffix, comment = "C", ".c", "/* {} */"

    def is_reserved(self, name: str) -> bool:
        """Any other clash, as with a function of math.h, shows when the code is compiled."""
        return name.lower().startswith("hp_") or name in _TAKEN_IN_CPP

    @property
    def parameters(self) -> dict[str, str]:
        """Any plain name might be a macro of some header."""
        return {symbol: f"hp_{own}" for symbol, own in super().parameters.items()}

    def is_taken(self, name: str, others: Collection[str]) -> bool:
        return name in others or re.search(rf"\bhp_{name}\b", f"hp_x {runtime('runtime.c')}") is not None

    def head(self, power: int) -> str:
        listed = (f"double {'_Complex ' * (x in self.complex_symbols)}{own}" for x, own in self.parameters.items())
        return f"double _Complex {self.name}{SUFFIXES[power]}({', '.join(listed) or 'void'})"

    def code(self) -> str:
        programs = (self._program(name, program) for name, program in self.named_programs().items())
        functions = ['#ifdef __cplusplus\nextern "C" {\n#endif', *(f"{self.head(power)};" for power in SUFFIXES)]
        functions += [*map(self._function, SUFFIXES), "#ifdef __cplusplus\n}\n#endif\n"]
        return "\n\n".join([runtime("runtime.c").strip(), *programs, *functions])

    def _function(self, power: int) -> str:
        given = [
            f"__real__ {own}, __imag__ {own}" if symbol in self.complex_symbols else own
            for symbol, own in self.parameters.items()
        ]
        own, *others = (f"hp_of_{self.name}{name}(hp_x)" for name in self.needs(power))
        lines = [f"{self.head(power)} {{", f"const double hp_x[] = {{{', '.join(given) or '0'}}};"]
        lines += [f"if (!hp_exists({other})) return hp_result(hp_no_value());" for other in others]
        return "\n    ".join([*lines, f"return hp_result({own});"]) + "\n}"

    def _program(self, name: str, program: StepProgram) -> str:
        real, imag = program.result
        sizes = f"{len(program.steps)}, {program.slots}, {real}, {imag}, {len(self.imaginary_parts)}"
        lines = [
            f"static hp_value hp_of_{self.name}{name}(const double *x) {{",
            "static const hp_step steps[] = {",
            *(f"    {line}" for line in wrap(" ".join(map(self._row, program.steps)), _WIDTH)),
            "};",
            f'static const hp_program program = {{steps, {sizes}, "{self.imaginary_parts}", {program.reach}}};',
            f"hp_fast_real t[{program.slots}];",
            "hp_value value;",
            *(line for step in program.steps for line in self._statements(step)),
            f"return hp_fast_is_done(t[{real}], t[{imag}], &value) ? value : hp_carefully(&program, x);",
        ]
        return "\n    ".join(lines) + "\n}"

    def _row(self, step: ProgramStep) -> str:
        slots = (*step.targets, 0)[:2] + (*step.operands, 0, 0)[:2]
        return f"{{HP_{step.operation.name},{','.join(map(str, slots))},{step.number}}},"

    def _statements(self, step: ProgramStep) -> Iterator[str]:
        function, operands = f"hp_fast_{step.operation.name.lower()}", ", ".join(f"t[{x}]" for x in step.operands)
        if step.operation.is_complex:
            yield f"{{ hp_fast_complex z = {function}(hp_fast_parts({operands}));"
            yield "  t[{}] = z.real, t[{}] = z.imag; }}".format(*step.targets)
        elif step.operation in (Operation.ARGUMENT, Operation.NUMBER):
            number = step.number if step.operation is Operation.NUMBER else f"x[{step.number}]"
            yield f"t[{step.targets[0]}] = hp_fast_number({number});"
        else:
            yield f"t[{step.targets[0]}] = {function}({operands});"


class FortranSource(ExportedSource):
    """A module of elemental functions that call the C code. Fortran itself has no cheap way to long numbers."""

    title, suffix, comment = "Fortran", ".f90", "! {}"

    @property
    def core(self) -> CSource:
        return CSource(f"{self.name}_core", self.arguments, self.complex_symbols, self.programs, self.conditions)

    def is_reserved(self, name: str) -> bool:
        return name.lower() == "c_double" or len(f"{name}_core") > _LONGEST_NAME

    def is_taken(self, name: str, others: Collection[str]) -> bool:
        own = [f"{self.name}{core}{suffix}" for core in ("", "_core") for suffix in (*SUFFIXES.values(), "_module")]
        return name.lower() in (each.lower() for each in (*others, *own, "c_double"))

    def code(self) -> str:
        lines = [f"module {self.name}_module", "  use, intrinsic :: iso_c_binding, only: c_double", "  implicit none"]
        lines += ["  private", *(f"  public :: {self.name}{suffix}" for suffix in SUFFIXES.values()), "  interface"]
        for core in (f"{self.name}_core{suffix}" for suffix in SUFFIXES.values()):
            head = f'pure function {core}({self._listed}) &\n  bind(C, name="{core}")'
            body = ["import :: c_double", *self._declarations(core, "value")]
            lines += [f"    {head}", *(f"      {line}" for line in body), "    end function"]
        lines += ["  end interface", "contains"]
        for suffix in SUFFIXES.values():
            name = self.name + suffix
            body = [*self._declarations(name, "intent(in)"), f"{name} = &\n  {self.name}_core{suffix}({self._listed})"]
            lines += [f"  elemental function {name}({self._listed})", *(f"    {x}" for x in body), "  end function"]
        return "\n".join([*lines, "end module", ""])

    @property
    def _listed(self) -> str:
        """The arguments, on as many lines as they need."""
        lines = wrap(", ".join(self.parameters.values()), _LONGEST_NAME + 2, break_long_words=False)
        return " &\n      ".join(lines)

    def _declarations(self, function: str, attribute: str) -> Iterator[str]:
        for symbol, own in self.parameters.items():
            yield f"{'complex' if symbol in self.complex_symbols else 'real'}(c_double), {attribute} :: {own}"
        yield f"complex(c_double) :: {function}"


LANGUAGES: dict[str, type[ExportedSource]] = {"c": CSource, "fortran": FortranSource, "python": PythonSource}
