"""Libraries in a process of their own: functions, and programs with the protocol of docs/reference/libraries.md."""

import os
import pickle
import re
import shlex
import shutil
import sys
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from typing import NamedTuple, Self

from flint import fmpq

from hexprec.errors import HexprecError, InputError
from hexprec.exact.numbers import Gaussian, Scalar, as_rational, exponent2, rational_parts, to_bits
from hexprec.exact.text import NotFiniteError, fortran_numbers, to_real, to_text
from hexprec.exact.tree import Node
from hexprec.kinematics.point import Point
from hexprec.libraries.base import DOUBLE, Library, checked, shortened
from hexprec.libraries.fingerprints import never_repeated, of_files
from hexprec.libraries.process import CLEAN_END, Process
from hexprec.libraries.signatures import Names, Signature, require_among_arguments, symbol_names
from hexprec.limits import shown
from hexprec.scoring.reference import ExpressionReference, Reference
from hexprec.scoring.values import Answer, Failing, Failure
from hexprec.symbolic.conversion import form_of
from hexprec.symbolic.expression import nodes_of
from hexprec.symbolic.forms import Form
from hexprec.symbolic.reading import with_resolved

END = re.compile(rb"^[ \t]*end[ \t\r]*\n", re.MULTILINE)
_VALUE = re.compile(r"(coefficient|component)\s*([A-Za-z]{0,2}\d+)[\s,(]+(.*)")
_NOTE = re.compile(r"(estimate|flag|decline)(?:\s+(.*))?")
_SLOTS = 0, -1, -2, "uv"


def inputs(point: Point) -> list[fmpq]:
    """The real numbers that make up a point, apart from its momenta."""
    return [point.scale2, *map(as_rational, point.sij), *(part for mass in point.m2 for part in rational_parts(mass))]


def request(point: Point, rank: int, bits: int) -> str:
    """One line. Each number is rounded to `bits` and then written exactly, so that every reader gets the same.

    >>> request(Point.from_invariants(["-1.5"], ["1", "2-0.25j"]), 1, 53)
    '2 1 1 -1.5 1 0 2 -0.25 0'
    """
    momenta = point.vectors or ()
    numbers = [to_text(to_bits(x, bits)) for x in inputs(point)]
    components = [to_text(to_bits(x, bits)) for momentum in momenta for x in momentum]
    return " ".join([str(point.legs), str(rank), *numbers, str(len(momenta)), *components])


class Heard(NamedTuple):
    """An answer, and the lines around it that are no part of the protocol."""

    answer: Answer
    chatter: list[str]


def read_reply(text: str) -> Heard:
    """The answer in the lines up to `end`.

    >>> read_reply(" coefficient 00 (1.5D0,-2.0) \\n hello\\n end\\n")[1]
    ['hello']
    """
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    last = lines.index("end")
    tables: dict[str, dict[str, object]] = {"coefficients": {}, "components": {}}
    notes: dict[str, str] = {}
    chatter, problem = [], None
    for line in lines[:last]:
        if value := _VALUE.fullmatch(line):
            table, numbers = tables[value[1] + "s"], fortran_numbers(value[3])
            pairs = list(zip(numbers[::2], numbers[1::2], strict=False))
            if len(numbers) not in (2, 4, 6, 8):
                problem = f'{len(numbers)} numbers instead of 2, 4, 6 or 8 in "{shortened(line)}"'
            elif value[2] in table:
                problem = f"{value[1]} {value[2]} twice"
            table[value[2]] = pairs[0] if len(pairs) == 1 else dict(zip(_SLOTS, pairs, strict=False))
        elif (note := _NOTE.fullmatch(line)) and (note[1] != "estimate" or len(fortran_numbers(note[2] or "")) == 1):
            notes[note[1]] = shortened(note[2] or "no reason given")
        else:
            chatter.append(line)
    estimate = {"error": fortran_numbers(notes["estimate"])[0]} if "estimate" in notes else {}
    answer = checked({**tables, **estimate, "declined": notes.get("decline")})
    if problem:
        answer = Answer({}, failure=Failure(Failing.MALFORMED, problem))
    return Heard(answer._replace(warning=notes.get("flag")), chatter + lines[last + 1 :])


def read_value(text: str) -> Answer:
    """The real and the imaginary part, alone on one line. Text may stand around it, unless that could be the value.

    >>> read_value("FF 2.0, a package\\n (1.5D0,0.0)\\n no errors\\n").values
    {'value': 3/2}
    >>> print(read_value("1.5 0\\n2.5 0\\n").failure)
    printed "2.5 0" after "1.5 0", so its value is ambiguous
    """
    lines = (line for line in text.splitlines() if fortran_numbers(line))
    value = next(filter(_could_be_the_value, lines), None)
    if value is None:
        return Answer({}, failure=Failure(Failing.EMPTY, last_words=shortened(text[-160:])))
    if len(numbers := fortran_numbers(value)) != 2 or not all(map(_is_number, numbers)):
        problem = f'"{shortened(value)}" instead of a real and an imaginary part'
        return Answer({}, failure=Failure(Failing.MALFORMED, problem))
    for line in lines:  # those after the value
        if re.search(r"\d", line) or any(map(_is_number, fortran_numbers(line))):
            problem = f'"{shortened(line)}" after "{shortened(value)}", so its value is ambiguous'
            return Answer({}, failure=Failure(Failing.CHATTER, problem))
    return checked({"value": numbers})


def _could_be_the_value(line: str) -> bool:
    """A banner may hold numbers, such as a version, but its lines neither start with one nor end with two."""
    words = fortran_numbers(re.sub(r"(?<=\w)\(\d+\)", "", line))  # LoopTools cites C46(1990)425.
    return _is_number(words[0]) or all(map(_is_number, words[-2:]))


def _is_number(word: str) -> bool:
    try:
        to_real(word, "")
    except InputError as error:
        return isinstance(error, NotFiniteError)
    return True


MARK = "\0hexprec "
"""Starts the line in which a Python function's process replies."""

_MARKED = re.compile(rf"^{MARK}\w+\n".encode(), re.MULTILINE)
_IMPORT_SECONDS = 120
_IDLE_SECONDS = 30

_SHARED: dict[tuple[int, str], Process] = {}
"""The one process that all copies of a library use within one of hexprec's processes."""


def _close(token: str) -> None:
    if process := _SHARED.get((os.getpid(), token)):
        with process.lock:
            process.close()


def _close_when_idle(process: Process) -> None:
    """A cluster's worker outlives the run, and nobody tells it that the run is over."""
    while True:
        time.sleep(_IDLE_SECONDS / 4)
        with process.lock:
            if time.monotonic() > process.used + _IDLE_SECONDS:
                process.close()


class Program(Library):
    """A program that speaks the line protocol. Its arguments never pass through a shell."""

    def __init__(self, name: str, arguments: Sequence[str]) -> None:
        self.name, self.arguments, self.folder = name, list(arguments), os.getcwd()
        self._token, self._owner = uuid.uuid4().hex, os.getpid()
        weakref.finalize(self, _close, self._token)

    def declines(self, point: Point, rank: int) -> str | None:
        return self._out_of_range(inputs(point))

    def _out_of_range(self, numbers: Iterable[fmpq]) -> str | None:
        limit = 1021 if self.bits <= DOUBLE else 16381
        if any(x != 0 and abs(exponent2(x)) > limit for x in numbers):
            return "the point is beyond the range of its floating-point numbers"
        return None

    def answer(self, point: Point, rank: int) -> Answer:
        if reason := self.declines(point, rank):
            return Answer({}, declined=reason)
        return self._heard(lambda process: self._ask(process, point, rank))

    def _heard(self, ask: Callable[[Process], Heard]) -> Answer:
        with self._process() as process:
            answer, chatter = ask(process)
            if chatter and process.replies == 1:  # a greeting is printed only once
                answer, chatter = ask(process)
        if chatter and not answer.failure:
            return answer._replace(failure=Failure(Failing.CHATTER, f'"{shortened(" ".join(chatter))}"'), declined=None)
        return answer

    def fingerprint(self) -> str:
        return of_files(os.path.join(self.folder, argument) for argument in self.arguments)

    def close(self) -> None:
        _close(self._token)

    def _environment(self) -> Mapping[str, str]:
        return {"FORT_FMT_RECL": "100000"}  # Intel Fortran breaks its lines at 80 columns

    def _ask(self, process: Process, point: Point, rank: int) -> Heard:
        line, earlier = request(point, rank, self.bits), process.replies
        text, failure = process.exchange(line, END, self.timeout)
        if failure and earlier == 1 and not text and failure._replace(last_words="") == CLEAN_END:
            text, failure = process.exchange(line, END, self.timeout)  # it may answer one request only
        return Heard(Answer({}, failure=failure), []) if failure else read_reply(text)

    @contextmanager
    def _process(self) -> Iterator[Process]:
        key = os.getpid(), self._token
        if key not in _SHARED:
            new = Process(self.arguments, self.folder, self._environment())
            if _SHARED.setdefault(key, new) is new and os.getpid() != self._owner:
                threading.Thread(target=_close_when_idle, args=[new], daemon=True).start()
        with (process := _SHARED[key]).lock:
            try:
                yield process
            finally:
                process.used = time.monotonic()


class ExpressionProgram(Program):
    """The library of `program=COMMAND`: it reads the values of the symbols in its `signature`, and prints one value.

    It runs anew for each point, to its end. So it need not flush, and no late line can pass for the next reply.
    """

    signature = Signature((), ())
    _definitions: Mapping[str, Node]
    """For each argument, a formula in the expression's symbols."""

    def declines(self, point: Point, rank: int) -> str | None:
        raise InputError(
            "program= stands for a whole expression, so it needs --expression. "
            "For a program that takes a point and a rank, use command=."
        )

    def for_expression(self, symbols: Collection[str], free: Collection[str], parameters: Mapping[str, object]) -> Self:
        names, known = self.signature.names or tuple(free or symbols), nodes_of(parameters)
        if not self.signature.names and len(names) > 1:
            listed = ", ".join(sorted(names))
            raise InputError(
                f"The symbols are {listed}. Give --arguments with them, in the order in which {self.name} reads them."
            )
        for name in (name for name in names if name not in symbols and name not in known):
            raise InputError(
                f"{name} is among the arguments, but is no symbol of the expression. "
                f"Its symbols are: {', '.join(sorted(symbols)) or 'none'}."
            )
        require_among_arguments(free, names)
        program, others = copy(self), {name: node for name, node in known.items() if name not in symbols}
        program.signature = Signature(names, names)
        program._definitions = {name: with_resolved(name, others) for name in names}
        return program

    def answer_to(self, reference: Reference, rank: int) -> Answer:
        assert isinstance(reference, ExpressionReference)
        values, numbers = {name: Form.of(x) for name, x in reference.values.items()}, []
        for name, definition in self._definitions.items():
            try:
                form = form_of(definition, values)
            except (ZeroDivisionError, HexprecError):
                return Answer({}, declined=f"its argument {name} has no value")
            if form.symbols or form.exact is None or type(form.exact) is Gaussian:
                return Answer({}, declined=f"its argument {name} is not a real rational number")
            numbers.append(form.exact)
        return self.call(numbers)

    def call(self, numbers: Sequence[Scalar]) -> Answer:
        if reason := self._out_of_range(part for number in numbers for part in rational_parts(number)):
            return Answer({}, declined=reason)
        with self._process() as process:
            text, ending = process.exchange(
                " ".join(to_text(to_bits(x, self.bits)) for x in numbers), None, self.timeout
            )
        assert ending
        if ending.kind is not Failing.STOPPED:
            return Answer({}, failure=ending)
        answer = read_value(text)
        # A loop may end with an error when its input does, so the exit status counts only if there is no value.
        silent = answer.failure and answer.failure.kind is Failing.EMPTY
        return Answer({}, failure=ending) if silent and ending._replace(last_words="") != CLEAN_END else answer


def set_arguments(libraries: Iterable[Library], arguments: Names | None) -> None:
    """Give the order of `--arguments` to the libraries that need one."""
    if arguments is None:
        return
    if not (programs := [library for library in libraries if isinstance(library, ExpressionProgram)]):
        raise InputError("--arguments is the order in which a program reads the symbols, so it needs program=COMMAND.")
    if not (names := tuple(symbol_names(arguments, "arguments"))):
        raise InputError(
            "arguments must name at least one symbol. "
            "List them in the order in which the program reads them, such as 's, m'."
        )
    for program in programs:
        program.signature = Signature(names, names)


def command(text: str, kind: str = "command") -> Program:
    """The library of `KIND=TEXT`. Quotes group words as in a shell, and nothing else is special."""
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(
            f"The command {shown(text)} cannot be split into words: {str(error).lower()}. "
            "Check its quotation marks and backslashes."
        ) from None
    if not words:
        raise InputError(f"{kind}= needs the program to run. Name it after the sign, as in {kind}=./my_program.")
    first = os.path.expanduser(words[0])
    if (found := shutil.which(first)) is None:
        advice = (
            f" Is it executable, and written as ./{first}?"
            if os.path.isfile(first)
            else " Check its name and its folder."
        )
        raise InputError(f"There is no program {first} to run.{advice}")
    name = " ".join(os.path.basename(word) or word for word in words)
    return (ExpressionProgram if kind == "program" else Program)(name, [os.path.abspath(found), *words[1:]])


class PythonProgram(Program):
    """The library of `python=MODULE:FUNCTION`. The function gets the exact point."""

    def __init__(self, text: str) -> None:
        module, _, function = text.strip().rpartition(":")
        if not module or not function:
            raise InputError(f"python= needs MODULE:FUNCTION, such as my_library:triangle, not {shown(text)}.")
        server = [sys.executable, "-P", "-B", "-m", "hexprec.libraries.serving"]
        super().__init__(f"{os.path.basename(module)}:{function}", [*server, module, function])
        with self._process() as process:
            if problem := self._import(process):
                file = module if module.endswith(".py") else f"{module}.py in the current folder"
                advice = f"Check that {file} exists, runs, and defines {function}."
                raise InputError(f"python={text} cannot be used: {problem}. {advice}")

    def declines(self, point: Point, rank: int) -> str | None:
        return Library.declines(self, point, rank)

    def call(self, numbers: Sequence[Scalar]) -> Answer:
        return self._heard(lambda process: self._called(process, "call", numbers))

    def fingerprint(self) -> str:
        return never_repeated()

    def _environment(self) -> Mapping[str, str]:
        return {"PYTHONPATH": os.pathsep.join(path for path in sys.path if os.path.isabs(path))}

    def _import(self, process: Process) -> str | None:
        """Start the process. The import has its own time, and may print what it likes."""
        answer = self._exchange(process, None, max(_IMPORT_SECONDS, self.timeout)).answer
        process.replies = 0
        if isinstance(signature := answer.values.get("signature"), Signature):
            self.signature = signature
        if answer.failure:
            process.close()
        return answer.failure and f"its import {answer.failure}".removesuffix(".")

    def _ask(self, process: Process, point: Point, rank: int) -> Heard:
        return self._called(process, "answer", point, rank)

    def _called(self, process: Process, *question: object) -> Heard:
        """The question is a method of `Function`, and its arguments."""
        if not process.running() and (problem := self._import(process)):
            return Heard(Answer({}, failure=Failure(Failing.NO_START, problem)), [])
        return self._exchange(process, question, self.timeout)

    @staticmethod
    def _exchange(process: Process, question: object, timeout: float) -> Heard:
        text, failure = process.exchange(pickle.dumps(question).hex(), _MARKED, timeout)
        if failure:
            return Heard(Answer({}, failure=failure), [])
        before, _, rest = text.partition(f"\n{MARK}")
        packed, _, after = rest.partition("\n")
        chatter = [line for line in (before + after).splitlines() if line.strip()]
        return Heard(pickle.loads(bytes.fromhex(packed)), chatter)
