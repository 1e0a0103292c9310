"""The process that answers a linked program. Its standard input is a socket, and it ends when that closes.

A request is eight 32-bit numbers: the `Question`, the bytes of a real number, the legs, the rank, and the lengths of
the four parts that follow. Those are real numbers, complex numbers and two texts. A reply is three such numbers, the
`Status` and two lengths, and then a message and complex numbers. All have the machine's own byte order.
"""

import os
import select
import signal
import socket
import struct
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from flint import fmpq

from hexprec.balls.value import NOTHING, Value
from hexprec.errors import HexprecError, InputError, PrecisionError, SingularityError, collected_warnings
from hexprec.evaluation.integrals import evaluator_of
from hexprec.evaluation.laurent import Laurent
from hexprec.exact.numbers import Scalar, gaussian
from hexprec.exact.text import to_real, with_exponent_letters
from hexprec.integrand.definition import Integrand
from hexprec.integrand.tensors import structures
from hexprec.kinematics.point import Point
from hexprec.link.floats import FORMATS, FloatFormat
from hexprec.link.regulators import POWERS, Settings, three_terms
from hexprec.version import __version__

_REQUEST, _REPLY = struct.Struct("8i"), struct.Struct("3I")
_LONGEST_MESSAGE = 2000
_DOUBLINGS, _DOUBLINGS_FOR_A_TIE = 6, 2


class Question(IntEnum):
    COEFFICIENTS = 0
    """The real numbers are the invariants, the masses unless those are complex, and mu2."""
    EXPRESSION = 1
    """The texts are the expression and its symbols. The last real number is mu2."""
    LOOPTOOLS = 2
    """The real numbers are the `Settings`, and the complex ones the arguments."""
    DERIVATIVES = 3
    """The same for the derivatives of a bubble."""
    NUMBER = 4
    """The first text is the value of an environment variable."""


class Status(IntEnum):
    OK, BAD_INPUT, SINGULAR, NO_PRECISION, NO_SERVER = range(5)


class Query(NamedTuple):
    question: Question
    format: FloatFormat
    legs: int
    rank: int
    reals: list[fmpq]
    complexes: list[Scalar]
    texts: tuple[str, ...]


def main(version: str) -> None:
    """Ctrl-C is for the program. The server holds none of its files, and prints only to standard error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.closerange(3, os.sysconf("SC_OPEN_MAX"))
    with suppress(OSError):
        os.dup2(2, 1)
    threading.Thread(target=_end_with_the_program, daemon=True).start()
    with suppress(OSError), socket.socket(fileno=0) as connection, connection.makefile("rb") as requests:
        while len(head := requests.read(_REQUEST.size)) == _REQUEST.size:
            numbers = _REQUEST.unpack(head)
            parts = tuple(requests.read(length) for length in numbers[4:])
            connection.sendall(reply(numbers[:4], parts) if version == __version__ else _outdated(version))
    os._exit(0)


def _end_with_the_program() -> None:
    """Also in the middle of a long evaluation."""
    hangup = select.poll()
    hangup.register(0, select.POLLHUP)
    hangup.poll()
    os._exit(0)


def _outdated(version: str) -> bytes:
    why = f"The program was built with hexprec {version}, but {__version__} is installed now. Build it again."
    return _packed(Status.NO_SERVER, why)


@lru_cache(4096)
def reply(head: tuple[int, ...], parts: tuple[bytes, ...]) -> bytes:
    (question, width, legs, rank), (reals, complexes, *texts) = head, parts
    try:
        with collected_warnings() as warnings:
            form, words = FORMATS[width], tuple(text.decode(errors="replace") for text in texts)
            pairs = form.numbers(complexes)
            numbers = form.numbers(reals), list[Scalar](map(gaussian, pairs[::2], pairs[1::2]))
            values = _ANSWERS[Question(question)](Query(Question(question), form, legs, rank, *numbers, words))
        return _packed(Status.OK, " ".join(warnings), values)
    except SingularityError as error:
        return _packed(Status.SINGULAR, str(error).partition(" The option regulate")[0])
    except HexprecError as error:
        return _packed(Status.BAD_INPUT if isinstance(error, InputError) else Status.NO_PRECISION, str(error))


def _packed(status: Status, message: str, values: bytes = b"") -> bytes:
    text = message.encode(errors="replace")[:_LONGEST_MESSAGE]
    return _REPLY.pack(status, len(text), len(values)) + text + values


def _correctly_rounded(form: FloatFormat, values_at: Callable[[int], Sequence[Value]]) -> bytes:
    """The digits rise until each rounding is decided. A finite term that shows none gets a second look.

    A rational value, such as a sum of masses, can lie exactly between two numbers, and then no digits decide.
    """
    for doublings in range(_DOUBLINGS):
        values = values_at(form.digits << doublings)
        is_lost = not doublings and any(x.radius and x.size <= x.radius for x in values[:: len(POWERS)])
        if not is_lost and (rounded := form.rounded(values, ties=doublings >= _DOUBLINGS_FOR_A_TIE)) is not None:
            return rounded
    raise PrecisionError(
        "The digits that were reached do not decide how a value is rounded. "
        "Evaluate this point with hexprec eval to see its value."
    )


_point = lru_cache(256)(Point.from_invariants)
"""A point remembers its scalar integrals, and a program often asks for one coefficient after another."""


def _rounded_values(
    form: FloatFormat, point: Point, integrand: Integrand, slots: Callable[[Laurent], Iterable[Value]], only: str = ""
) -> bytes:
    """From six legs on, rounded invariants fit no momenta in four dimensions. Only the direct method takes those."""
    method = "reduction" if point.legs < 6 else "direct"
    evaluator = evaluator_of(point, integrand, method, certify=True, only=[only] if only else None)[0]
    return _correctly_rounded(form, lambda digits: [x for y in evaluator.settled(digits)[0].values() for x in slots(y)])


def _coefficients(request: Query) -> bytes:
    *reals, mu2 = request.reals
    arguments, legs = [*reals, *request.complexes], request.legs
    point = _point(tuple(arguments[:-legs]), tuple(arguments[-legs:]), mu2)
    integrand = Integrand((1,) * legs, request.rank, all_ranks=request.rank > 0)
    return _rounded_values(request.format, point, integrand, three_terms)


def _looptools(request: Query) -> bytes:
    settings, legs, form = Settings(*request.reals), request.legs, request.format
    invariants, masses2 = settings.arguments(request.complexes[:-legs], request.complexes[-legs:])
    point = _point(tuple(invariants), tuple(masses2), settings.mudim)
    has_photon = settings.has_photon(point)
    integrand = Integrand((1,) * legs, request.rank, uv=settings.needs_residue(has_photon), all_ranks=request.rank > 0)

    def values(integrand: Integrand, only: str = "") -> bytes:
        return _rounded_values(form, point, integrand, lambda value: settings.slots(value, has_photon), only)

    if request.question is Question.LOOPTOOLS:
        return values(integrand)
    # A derivative that has no value is NaN, since a program gets them all even if it reads none.
    integrand, undefined = integrand._replace(derivative=((0, 1),)), form.nan * 2 * len(POWERS)
    is_scaleless = settings.photon and not any(x != 0 for x in (*point.sij, *point.m2))
    with suppress(SingularityError):
        if not is_scaleless:
            return values(integrand)
    found = []
    for structure in (structure for rank in range(request.rank + 1) for structure in structures(legs, rank)):
        try:
            own = integrand._replace(rank=structure.rank, all_ranks=False)
            found.append(undefined if is_scaleless and not structure.metrics else values(own, structure.name))
        except SingularityError:
            found.append(undefined)
    return b"".join(found)


def _expression(request: Query) -> bytes:
    from hexprec.libraries.signatures import symbol_names
    from hexprec.symbolic.expression import read_once

    (text, listed), (*reals, mu2) = request.texts, request.reals
    names, numbers = symbol_names(listed, "the symbols") if listed else [], [*reals, *request.complexes]
    if len(names) != len(numbers):
        raise InputError(
            f"There are {len(numbers)} numbers for {len(names)} symbols. "
            "Give one number for each symbol, in the same order."
        )
    formula = read_once(text, mu2, "r-gamma").substitute(dict(zip(names, numbers, strict=True)))
    return _correctly_rounded(request.format, lambda digits: three_terms(formula.evaluate(digits, certify=True)))


def _number(request: Query) -> bytes:
    value = Value.exact(to_real(with_exponent_letters(request.texts[0]), "Its value"))
    return _correctly_rounded(request.format, lambda _: [value, NOTHING, NOTHING])


_ANSWERS = dict(zip(Question, (_coefficients, _expression, _looptools, _looptools, _number), strict=True))
