"""Finds and runs the user's compilers, and knows where what they build is kept."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from hexprec.errors import InputError

_SECONDS, _LINES_SHOWN = 600, 12
_USUAL = {"CC": ("cc", "gcc", "clang"), "CXX": ("g++",), "FC": ("gfortran",)}


def cache_folder() -> Path:
    if own := os.environ.get("HEXPREC_CACHE"):
        return Path(own).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")).absolute() / "hexprec"


class NoCompilerError(InputError):
    """The compiler is not installed."""


def compiler(variable: str, purpose: str) -> list[str]:
    """The command that an environment variable such as CC names, or the usual one. `purpose` is what needs it."""
    try:
        words = shlex.split(os.environ.get(variable, ""))
    except ValueError as error:
        raise InputError(f"{variable} cannot be split into words: {str(error).lower()}.") from None
    names = words[:1] or _USUAL[variable]
    if (found := next(filter(None, map(shutil.which, names)), None)) is None:
        raise NoCompilerError(
            f"{purpose} needs a compiler, but there is no {names[0]}. "
            f"Install it, or name another one in the environment variable {variable}."
        )
    return [os.path.abspath(found), *words[1:]]


def complaint(command: Sequence[str], folder: str | Path, product: str) -> str | None:
    """Run a command that makes the file `product`. If it fails, the command and the start of what it printed."""
    try:
        run = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    if run.returncode == 0 and Path(folder, product).is_file():
        return None
    lines = [line for line in (run.stdout + run.stderr).splitlines() if line.strip()]
    return "\n".join([shlex.join(command), *lines[:_LINES_SHOWN]])
