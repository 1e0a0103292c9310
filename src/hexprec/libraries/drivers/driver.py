"""A public library behind one of hexprec's drivers.

A few easy points come first, at which a wrong normalisation, order of arguments or precision shows.
"""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from hexprec.balls.measures import Convention
from hexprec.errors import InputError
from hexprec.kinematics.point import Point
from hexprec.libraries.base import DOUBLE, Library, shortened
from hexprec.libraries.drivers.builds import KNOWN, Known, compiled, find, stated_version
from hexprec.libraries.fingerprints import of_files
from hexprec.libraries.process import Process
from hexprec.libraries.programs import END, Heard, Program, read_reply, request
from hexprec.scoring.reference import Reference
from hexprec.scoring.values import Answer

_VERSIONS = r"^version +(\S+)", r"OneLOop-(\d[\d.]*)", r"date: *([\d-]+)"
"""Where a greeting states the version, in the order of preference."""
_MOMENTA = [[4, 1, 0, 2], [5, -1, 2, -3], [-3, 2, -1, 0], [-2, 1, 1, 3]]


class Driver(Program):
    """Each point gets a new process, so no cache or saved variable carries over from another point."""

    is_users = False

    def __init__(self, kind: str, folder: str, bits: int, timeout: float, variant: str = "") -> None:
        self.kind, self.bits, self.timeout, self.variant = kind, bits, max(timeout, self.timeout), ""
        if bits not in self.known.binaries:
            choices = " or ".join(map(str, self.known.binaries))
            raise InputError(
                f"{self.known.title} computes with {choices} bits, not with {bits}. "
                "Ask for one of those, or leave the precision out."
            )
        self.build, self.convention = find(self.known, folder, bits), Convention(self.known.normalization)
        special = ", ".join(filter(None, [variant.upper() if len(variant) > 1 else variant, "quad" * (bits != DOUBLE)]))
        super().__init__(self.known.title + f" ({special})" * bool(special), [])
        with self:
            self_test(self, self.build.binaries[0])
        self.variant = variant  # the test is of the driver, and must not keep a faulty variant from its verdict
        self.version, self.timeout = self.version or stated_version(self.known, self.build), timeout

    @property
    def known(self) -> Known:
        known = KNOWN[self.kind]
        return known._replace(ranks=known.variants.get(self.variant, known.ranks))

    @property
    def short_name(self) -> str:
        return self.known.title

    def declines(self, point: Point, rank: int) -> str | None:
        return super().declines(point, rank) or self.known.declines(point, rank, self.bits)

    def fingerprint(self) -> str:
        return of_files(self.build.binaries)

    def _environment(self) -> Mapping[str, str]:
        """The build that the user named comes before any other on the loader's path."""
        name = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"
        path = os.pathsep.join(filter(None, [*self.build.folders, os.environ.get(name)]))
        return {name: path, "HEXPREC_VARIANT": self.variant}

    def _ask(self, process: Process, point: Point, rank: int) -> Heard:
        """What a library prints is its own way to warn, so here it is no failure."""
        if not process.arguments or not os.path.exists(process.arguments[0]):  # another machine has its own cache
            program = compiled(self.known, self.build, self.bits)
            process.arguments, process.folder = [str(program)], str(program.parent)
        process.environment = self._environment()
        text, failure = process.exchange(request(point, rank, self.bits), END, self.timeout)
        process.end_program()
        greeting, _, reply = text.partition("ready\n")
        stated = (re.search(pattern, greeting, re.MULTILINE) for pattern in _VERSIONS)
        self.version = self.version or next((match[1] for match in stated if match), None)
        if failure:
            greeted_only = failure.last_words.endswith("ready")
            return Heard(Answer({}, failure=failure._replace(last_words="") if greeted_only else failure), [])
        answer, printed = read_reply(reply)
        return Heard(answer._replace(warning=answer.warning or shortened(" ".join(printed)) or None), [])


_EASY = (
    (Point.from_invariants([], [3], 4), 2),
    (Point.from_invariants([7], [1, 2], 4), 3),
    (Point.from_invariants([-3], [1, "2-0.5j"], 4), 1),
    (Point.from_invariants([0, 0, 5], [0, 0, 0], 4), 2),
    (Point.from_invariants([-1, -2, -7], [2, 3, "5-0.5j"], 4), 2),
    (Point.from_invariants([0, 0, 0, 2, 7, -3], [0, 0, 0, 0], 4), 1),
    (Point.from_invariants([-1, -2, -3, -5, -17, -11], [2, 3, 5, 7], 4), 2),
    (Point.from_momenta(_MOMENTA, [20, 30, 50, 70, 110], 4), 1),
)
"""Each with the rank to ask for, after rank 0. All inputs are doubles."""


def self_test(library: Library, binary: Path) -> None:
    """An error, unless the values are right. In quadruple precision that takes more digits than a double has."""
    needed = 10 if library.bits == DOUBLE else 18
    for point, rank in ((point, rank) for point, highest in _EASY for rank in (0, highest)):
        verdict = library.verdict(Reference(point, needed + 3), rank)
        problem = verdict.failure and str(verdict.failure)
        if not (problem or verdict.declined) and verdict.overall < needed:
            problem = f"has {verdict.overall:.1f} correct digits instead of {needed}"
        if problem:
            raise InputError(
                f"{library.name} fails the driver's self-test, so there can be no verdict on {binary}. "
                f"At {point!r} with rank {rank} it {problem}. The build may be of another version or precision, "
                "or from another compiler, than the driver expects. "
                "Build the library again with the compiler that FC or CXX names."
            )
