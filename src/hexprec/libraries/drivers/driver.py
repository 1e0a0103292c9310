"""A public library behind one of hexprec's drivers."""

import os
import re
import sys
from collections.abc import Mapping

from hexprec.errors import InputError
from hexprec.exact.numbers import parts
from hexprec.kinematics.dimension import violation
from hexprec.kinematics.floats import rounded_point
from hexprec.kinematics.point import Point
from hexprec.libraries import protocol
from hexprec.libraries.base import DOUBLE
from hexprec.libraries.drivers.compiling import compiled
from hexprec.libraries.drivers.finding import find, stated_version
from hexprec.libraries.drivers.known import KNOWN, Known
from hexprec.libraries.drivers.self_test import self_test
from hexprec.libraries.fingerprints import of_files
from hexprec.libraries.functions import shortened
from hexprec.libraries.process import Process
from hexprec.libraries.programs import Program
from hexprec.libraries.protocol import Heard
from hexprec.results.conventions import Convention
from hexprec.scoring.values import Answer
from hexprec.tensors import structures

_VERSIONS = r"^version +(\S+)", r"OneLOop-(\d[\d.]*)", r"date: *([\d-]+)"
"""Where a greeting states the version, in the order of preference."""


class Driver(Program):
    """Each point gets a new process, so no cache or saved variable carries over from another point."""

    def __init__(self, kind: str, folder: str, bits: int, timeout: float) -> None:
        self.kind, self.bits, self.timeout = kind, bits, max(timeout, self.timeout)
        if bits not in self.known.binaries:
            choices = " or ".join(map(str, self.known.binaries))
            raise InputError(f"{self.known.title} computes with {choices} bits, not with {bits}.")
        self.build, self.convention = find(self.known, folder, bits), Convention(self.known.normalization)
        super().__init__(self.known.title + " (quad)" * (bits != DOUBLE), [])
        try:
            self_test(self, self.build.binaries[0])
        finally:
            self.close()
        self.version, self.timeout = self.version or stated_version(self.known, self.build), timeout

    @property
    def known(self) -> Known:
        return KNOWN[self.kind]

    def declines(self, point: Point, rank: int) -> str | None:
        ranks = self.known.ranks
        if point.legs > len(ranks):
            return f"it has no integrals with more than {len(ranks)} legs"
        if rank > ranks[point.legs - 1]:
            return f"its {point.legs}-point integrals end at rank {ranks[point.legs - 1]}"
        if not structures(point.legs, rank):
            return "a tadpole of odd rank has no coefficient"
        if any(parts(mass)[0] < 0 for mass in point.m2):
            return "it is not meant for negative squared masses"
        try:
            violation(point)
        except InputError:
            return "the invariants belong to no four-dimensional momenta"
        return super().declines(point, rank) or self.known.excludes(rounded_point(point, self.bits))

    def fingerprint(self) -> str:
        return of_files(self.build.binaries)

    def _environment(self) -> Mapping[str, str]:
        """The build that the user named comes before any other on the loader's path."""
        name = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"
        return {name: os.pathsep.join(filter(None, [str(self.build.binaries[0].parent), os.environ.get(name)]))}

    def _ask(self, process: Process, point: Point, rank: int) -> Heard:
        """What a library prints is its own way to warn, so here it is no failure."""
        if not process.arguments or not os.path.exists(process.arguments[0]):  # another machine has its own cache
            program = compiled(self.known, self.build, self.bits)
            process.arguments, process.folder = [str(program)], str(program.parent)
        text, failure = process.exchange(protocol.request(point, rank, self.bits), protocol.END, self.timeout)
        process.end_program()
        greeting, _, reply = text.partition("ready\n")
        stated = (re.search(pattern, greeting, re.MULTILINE) for pattern in _VERSIONS)
        self.version = self.version or next((match[1] for match in stated if match), None)
        if failure:
            return Heard(Answer({}, failure=re.sub(r', after ".*ready"$', "", failure)), [])
        answer, printed = protocol.read_reply(reply)
        return Heard(answer._replace(warning=answer.warning or shortened(" ".join(printed)) or None), [])
