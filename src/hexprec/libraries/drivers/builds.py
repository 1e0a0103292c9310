"""What hexprec knows about each public library, how it finds a build, and how it compiles a driver against that.

The cache of drivers holds only finished programs, so runs may share it.
"""

import hashlib
import os
import platform
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from glob import glob
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple

from flint import fmpq

from hexprec.compilers import cache_folder, compiler, complaint
from hexprec.errors import CompilerError, InputError
from hexprec.exact.numbers import ZERO, as_rational, rational_parts
from hexprec.integrand.tensors import structures
from hexprec.kinematics.determinants import violation
from hexprec.kinematics.point import Point, rounded_point
from hexprec.libraries.base import DOUBLE, QUADRUPLE
from hexprec.limits import MAX_LEGS, MAX_RANK

_DEPTH = 4
_UNRELATED = re.compile(r"\.(?!libs).*|python\d.*|site-packages|pkgs|envs|share|conda-meta|CMakeFiles|proc|sys")
"""Folders that are large and hold no build, or only the builds of other environments."""


class Known(NamedTuple):
    title: str
    source: str
    """The driver, in this folder."""
    binaries: Mapping[int, tuple[str, ...]]
    """For each number of bits, the names that the library goes by, without `lib` and the suffix."""
    interface: str | None
    """The module or header file that the driver needs, as the compiler looks for it."""
    ranks: tuple[int, ...]
    """The highest rank for one leg, two legs, and so on."""
    normalization: str = "r-gamma"
    excludes: Callable[[Point], str | None] = lambda point: None
    """Any further limit that it documents."""
    variants: Mapping[str, tuple[int, ...]] = {}
    """Its other ways to compute, each with its own `ranks`."""

    def declines(self, point: Point, rank: int, bits: int) -> str | None:
        ranks = self.ranks
        if point.legs > len(ranks):
            return f"it has no integrals with more than {len(ranks)} legs"
        if rank > ranks[point.legs - 1]:
            return f"its {point.legs}-point integrals end at rank {ranks[point.legs - 1]}"
        if not structures(point.legs, rank):
            return "a tadpole of odd rank has no coefficient"
        if any(rational_parts(mass)[0] < 0 for mass in point.m2):
            return "it is not meant for negative squared masses"
        try:
            violation(point)
        except InputError:
            return "the invariants belong to no four-dimensional momenta"
        return self.excludes(rounded_point(point, bits))


def _below_looptools_thresholds(point: Point) -> str | None:
    """Its manual, in "Accuracy": numbers count as equal within `diffeps`, whatever the units."""
    numbers = sorted({ZERO, *map(as_rational, point.sij), *(rational_parts(mass)[0] for mass in point.m2)})
    if any(b - a < fmpq(1, 10**12) for a, b in pairwise(numbers)):
        return "it takes numbers for equal, or for zero, that differ by less than 1e-12"
    return None


def _has_widths(point: Point) -> str | None:
    return "it takes real masses only" if any(rational_parts(mass)[1] for mass in point.m2) else None


def _both(*names: str) -> dict[int, tuple[str, ...]]:
    return {DOUBLE: names, QUADRUPLE: names}


KNOWN = {
    "collier": Known(
        "COLLIER",
        "collier.F90",
        {DOUBLE: ("collier",)},
        "collier.mod",
        (MAX_RANK,) * MAX_LEGS,
        "collier",
        variants={"dd": (*(MAX_RANK,) * 4, 5, 6)},
    ),
    "looptools": Known(
        "LoopTools",
        "looptools.F90",
        {DOUBLE: ("ooptools",), QUADRUPLE: ("ooptools-quad",)},
        None,
        (2, 3, 4, 5, 4),
        excludes=_below_looptools_thresholds,
        variants={"b": (2, 3, 4, 5, 4)},
    ),
    "oneloop": Known("OneLOop", "oneloop.F90", _both("avh_olo", "oneloop"), "avh_olo.mod", (4, 4, 0, 0)),
    "qcdloop": Known("QCDLoop", "qcdloop.cc", _both("qcdloop"), "qcdloop/qcdloop.h", (0, 0, 0, 0)),
    "pjfry": Known("PJFry", "pjfry.cc", {DOUBLE: ("pjfry",)}, "pjfry.h", (0, 2, 3, 4, 5), excludes=_has_widths),
}


class Build(NamedTuple):
    binaries: list[Path]
    """The static and the shared library, whichever exist."""
    interface: Path | None
    """The module or header file."""

    @property
    def needs(self) -> list[str]:
        """The linker's flags for the libraries that this one rests on, as libtool has recorded them."""
        for record in self.binaries[0].parent.glob(self.binaries[0].name.partition(".")[0] + ".la"):
            if found := re.search(r"^dependency_libs='(.*)'", record.read_text(errors="replace"), re.MULTILINE):
                return re.sub(r"(\S*)/lib([^/ ]*)\.la\b", r"-L\1 -l\2", found[1]).split()
        return []

    @property
    def folders(self) -> list[str]:
        """Where the loader finds the library, and those that it needs."""
        return [str(self.binaries[0].parent), *(word[2:] for word in self.needs if word.startswith("-L"))]


def find(known: Known, given: str, bits: int) -> Build:
    """The build nearest to the top of a folder. The library's own file, or its `lib` folder, will do too."""
    if not given.strip():
        raise InputError(f"{known.title} needs the folder of its build, as in {known.title.lower()}=FOLDER.")
    path = Path(os.path.abspath(os.path.expanduser(given)))
    if not os.path.exists(path):
        raise InputError(
            f"There is no folder {path} in which to look for {known.title}. "
            "Give the folder in which it is built or installed."
        )
    folder, names = path if path.is_dir() else path.parent, known.binaries[bits]
    pattern = re.compile(rf"lib({'|'.join(map(re.escape, names))})(\.a|\.so[.\d]*|[.\d]*\.dylib)")
    levels: Iterable[list[Path]] = _levels(folder) if path == folder else [[path]]
    if path == folder and (path / "CMakeCache.txt").is_file():  # COLLIER puts its library above its build folder
        levels = chain(levels, islice(_levels(folder.parent), 1))
    found = ([p for p in level if pattern.fullmatch(p.name) and p.is_file()] for level in levels)
    binaries = next(filter(None, found), [])
    if not binaries:
        advice = "Was it configured with --quad?" if names[0].endswith("quad") else f"Is {known.title} built there?"
        raise InputError(f"{path} holds no lib{names[0]}.a and no lib{names[0]}.so. {advice}")
    binaries = [binary for binary in binaries if binary.parent.name != ".libs"] or binaries  # installed ones first
    places = sorted({binary.parent.resolve() for binary in binaries})
    if len({place.parent if place.name.startswith(("lib", "build")) else place for place in places}) > 1:
        raise InputError(f"{folder} holds several builds of {known.title}; name one: {', '.join(map(str, places))}.")
    binaries.sort(key=lambda binary: (binary.suffix != ".a", len(binary.name), binary))
    return Build(binaries, _interface(known, folder, binaries[0]))


def _interface(known: Known, folder: Path, binary: Path) -> Path | None:
    """The one nearest to the library. Above a folder such as `lib` or `build` lies the rest of its tree."""
    if known.interface is None:
        return None
    above = [parent.parent for parent in (folder, folder.parent) if re.match(r"\.libs|lib(\d*$|/)|build", parent.name)]
    for top in folder, *above:
        found = [p for level in _levels(top) for p in level if p.match(known.interface) and p.is_file()]
        if found:
            return max(found, key=lambda p: len(Path(os.path.commonpath([p, binary])).parts))
    raise InputError(
        f"{folder} holds {binary.name}, but not {known.interface}, which the driver needs too. "
        "Give a folder that holds both, such as the top folder of the build."
    )


def _levels(top: Path) -> Iterator[list[Path]]:
    """The entries of a folder, then those of its folders, and so on."""
    folders, visited = [top], {top.resolve()}
    for _ in range(_DEPTH + 1):
        level = [each / name for each in folders for name in sorted(glob("*", root_dir=each, include_hidden=True))]
        yield level
        folders = []
        for path in level:
            if os.path.isdir(path) and not _UNRELATED.fullmatch(path.name) and (real := path.resolve()) not in visited:
                folders.append(path)
                visited.add(real)


def stated_version(known: Known, build: Build) -> str | None:
    """The version in the name of a folder, of conda's record, or of LoopTools' manual."""
    binary = build.binaries[0].resolve()
    names = [path.name for top in binary.parents[:3] for path in (top, *top.glob("conda-meta/*.json"))]
    for name in names:
        if match := re.match(rf"{known.title}-(\d+(\.\d+)+)", name, re.IGNORECASE):
            return match[1]
    guides = [path.name for top in binary.parents[:3] for path in top.glob("manual/LT[0-9][0-9]*Guide.*")]
    return re.sub(r"LT(\d)(\d+).*", r"\1.\2", guides[0]) if guides and known.title == "LoopTools" else None


_SOURCES = Path(__file__).parent


def compiled(known: Known, build: Build, bits: int) -> Path:
    """The driver's program. A change to the library, the driver or the choice of compiler gives a new one."""
    fortran = known.source.endswith(".F90")
    sources = [_SOURCES / name for name in (["protocol.F90", known.source] if fortran else [known.source])]
    variable = "FC" if fortran else "CXX"
    paths = filter(None, (*build.binaries, build.interface))
    files = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
    identity = [source.read_bytes() for source in sources], files, bits, os.environ.get(variable), platform.machine()
    program = cache_folder() / f"{sources[-1].stem}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:24]}"
    if program.is_file():
        return program
    command = [*compiler(variable, f"The driver for {known.title}"), "-O1"]
    if bits == QUADRUPLE:
        command.append("-DQUADRUPLE")
    if known.interface and build.interface:
        command.append(f"-I{build.interface.parents[known.interface.count('/')]}")
    command += map(str, sources)
    quadmath = ["-lquadmath"] if not fortran and platform.machine() in ("x86_64", "i686") else []
    # An old static library may not be position-independent.
    links = [
        [str(binary), "-Xlinker", "-rpath", "-Xlinker", str(binary.parent), *build.needs, *quadmath, *more]
        for more in ([], ["-no-pie"])
        for binary in build.binaries[:2]
    ]
    try:
        program.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=program.parent) as work:
            complaints = []
            for link in links:
                complaints.append(complaint([*command, *link, "-o", "driver"], work, "driver"))
                if complaints[-1] is None:
                    os.replace(Path(work, "driver"), program)
                    return program
    except OSError as error:
        raise InputError(
            f"The driver cannot be stored in {program.parent}: {error.strerror}. HEXPREC_CACHE names another folder."
        ) from None
    precision = " Does the build have quadruple precision?" if bits == QUADRUPLE else ""
    raise CompilerError(
        f"The driver for {known.title} does not compile against {build.binaries[0]}.{precision} "
        f"{variable} must name the compiler that built the library.\n{complaints[0]}"
    )
