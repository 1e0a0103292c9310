"""Builds the libraries that a program links, once for each version of hexprec, each Python and each compiler."""

import hashlib
import os
import platform
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from hexprec.compilers import NoCompilerError, cache_folder, compiler, complaint
from hexprec.errors import CompilerError, InputError
from hexprec.limits import MAX_LEGS, MAX_RANK
from hexprec.link.names import HIGHEST_RANKS, listing_headers
from hexprec.version import __version__

_OWN_HEADERS = "hexprec.h", "hexprec.mod"
"""These get a folder of their own, so that they can be used beside the headers of the real LoopTools."""
_START = "import sys; sys.path[:] = sys.argv[2:]; from hexprec.link.server import main; main(sys.argv[1])"


class Variant(NamedTuple):
    quad: bool = False
    f2c: bool = False
    """Whether Fortran was compiled with `-ff2c`, under which complex functions are called in another way."""
    looptools: bool = True


def flags(variant: Variant) -> list[str]:
    """What a compiler needs after the program's own files. No library has the real LoopTools' name, since an earlier
    `-L` on the line could lead to that one."""
    if sys.platform != "linux":
        raise InputError("hexprec link needs Linux. On Windows, use WSL.")
    folder = _built(variant._replace(looptools=True))
    words = [f"-I{folder / 'own'}", f"-L{folder / 'own'}", "-lhexprec", "-pthread", "-lm"]
    if variant.looptools:
        words = [f"-I{folder}", f"-L{folder}", "-lhexprec-looptools", *words]
    quadmath = ["-lquadmath"] if platform.machine() == "x86_64" else []
    return [*(["-freal-8-real-16", "-DHEXPREC_QUAD"] if variant.quad else []), *words, *quadmath * variant.quad]


def _built(variant: Variant) -> Path:
    """The folder appears all at once. If two builds run together, the first to end stays."""
    sources = {file.name: file.read_text("utf-8") for file in (files(__package__) / "sources").iterdir()}
    sources |= listing_headers() | {"server_command.h": _server_header()}
    commands = list(_commands(variant))
    compilers = sorted({(command[0], os.stat(command[0]).st_mtime_ns) for command, _ in commands})
    identity = repr((sorted(sources.items()), commands, compilers, platform.machine()))
    folder = cache_folder() / f"link-{__version__}-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"
    if re.search(r"[\s*?\[]", str(folder)):
        raise InputError(f"A shell would split the flags for {folder}. Name a folder without spaces in HEXPREC_CACHE.")
    try:
        if not folder.is_dir():
            folder.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder.parent) as work:
                _build(Path(work, "build"), sources, commands)
                with suppress(OSError):
                    Path(work, "build").rename(folder)
        (folder / "libhexprec-looptools.a").stat()
    except OSError as error:
        raise InputError(
            f"The libraries cannot be kept in {folder}: {error.strerror}. Remove that folder, or name another place "
            "in HEXPREC_CACHE."
        ) from None
    return folder


def _build(folder: Path, sources: dict[str, str], commands: Sequence[tuple[list[str], str]]) -> None:
    (folder / "own").mkdir(parents=True)
    for name, text in sources.items():
        (folder / name).write_text(text, "utf-8")
    for command, product in commands:
        if said := complaint(command, folder, product):
            raise CompilerError(f"hexprec's interface does not compile. CC and FC name the compilers.\n{said}")
    for name in (name for name in _OWN_HEADERS if (folder / name).exists()):
        (folder / name).rename(folder / "own" / name)
    for file in folder.iterdir():  # a name such as client.h must not hide one of the program's own headers
        if file.is_file() and "ooptools" not in file.name:
            file.unlink()


def _commands(variant: Variant) -> Iterator[tuple[list[str], str]]:
    """Each with the file that it makes. Without a Fortran compiler there is no module, which C does not need."""
    c = [*compiler("CC", "hexprec link"), "-O2", "-fPIC", "-pthread", "-c"]
    c += ["-DHEXPREC_QUAD"] * variant.quad + ["-DHEXPREC_F2C"] * variant.f2c
    if (archiver := shutil.which("ar")) is None:
        raise InputError("hexprec link needs the program ar, which comes with binutils.")
    yield from (([*c, f"{name}.c"], f"{name}.o") for name in ("client", "hexprec", "looptools"))
    own = ["client.o", "hexprec.o"]
    with suppress(NoCompilerError):
        yield [*compiler("FC", ""), "-O1", "-fPIC", "-frecursive", "-c", "hexprec.F90", "-o", "module.o"], "module.o"
        own.append("module.o")
    yield [archiver, "rcs", "own/libhexprec.a", *own], "own/libhexprec.a"
    yield [archiver, "rcs", "libhexprec-looptools.a", "looptools.o"], "libhexprec-looptools.a"


def _server_header() -> str:
    """A program starts this very Python with this very hexprec, whatever its own environment is."""
    script = os.path.dirname(os.path.abspath(sys.argv[0]))
    home = str(Path(__file__).parents[2])
    paths = [path for path in sys.path if os.path.isabs(path) and path not in (os.getcwd(), script)]
    words = [sys.executable, "-I", "-c", _START, __version__, *paths, *[home] * (home not in paths)]
    literals = ('"' + "".join(f"\\{byte:03o}" for byte in os.fsencode(word)) + '"' for word in words)
    macros = {"SERVER_COMMAND": ", ".join(literals), "MAX_LEGS": MAX_LEGS, "MAX_RANK": MAX_RANK}
    macros |= {"HIGHEST_RANKS": ", ".join(map(str, HIGHEST_RANKS.values()))}
    return "".join(f"#define {name} {value}\n" for name, value in macros.items())
