"""Fingerprints of a library's code, which tie stored verdicts to it.

docs/reference/verdicts.md says what they cannot see.
"""

import dis
import hashlib
import os
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from ctypes import CDLL
from functools import partial
from importlib.util import find_spec
from inspect import getmodule
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from hexprec.version import __version__

_INSTALLED = tuple({sysconfig.get_path(name) + os.sep for name in ("stdlib", "platstdlib", "purelib", "platlib")})


def of_files(paths: Iterable[str | Path]) -> str:
    """Of the contents of those paths that are files."""
    digest = hashlib.sha256()
    for path in filter(os.path.isfile, paths):
        with suppress(OSError), open(path, "rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:12]


def of_function(function: Any) -> str:
    """Of a callable's code, and of the code, the constants and the user's own modules that it reaches by name."""
    seen: dict[int, Any] = {}
    pending, digest = [function], hashlib.sha256()
    while pending:
        item = pending.pop()
        if isinstance(item, Number | str | bytes):
            with suppress(ValueError):  # Python refuses to print a huge int
                digest.update(repr(item).encode())
        elif id(item) not in seen:
            seen[id(item)] = item
            pending += _parts(item)
    return digest.hexdigest()[:12]


def _parts(item: Any) -> Iterator[Any]:
    """What an object's behaviour rests on. Lists and dictionaries are left out: caches and counters live there."""
    if isinstance(item, tuple | frozenset):
        yield from item if isinstance(item, tuple) else sorted(item, key=repr)
    elif isinstance(item, CodeType):
        yield from (item.co_code, item.co_names, item.co_consts)
    elif isinstance(item, partial):
        yield from (item.func, item.args, tuple(item.keywords.items()))
    elif isinstance(item, MethodType):
        yield from (item.__func__, item.__self__)
    elif isinstance(item, CDLL):
        yield of_files([item._name or ""])
    elif isinstance(item, ModuleType | FunctionType | type):
        yield from _parts_of_code(item)
    elif callable(item):
        yield from (type(item), *getattr(item, "__dict__", {}).values())


def _parts_of_code(item: ModuleType | FunctionType | type) -> Iterator[Any]:
    """An installed module counts by its own file alone. The user's own code is followed further."""
    module = getmodule(item)
    file = getattr(module, "__file__", None) or ""
    if module and module.__name__.partition(".")[0] == "hexprec":
        yield __version__
    elif file.startswith(_INSTALLED) or (isinstance(item, ModuleType) and not file):
        yield of_files([file]) if item is module else module
        yield from (cell.cell_contents for cell in _filled(item))  # a decorator holds the user's function so
    elif isinstance(item, FunctionType):
        yield from (item.__code__, item.__defaults__, tuple((item.__kwdefaults__ or {}).items()), of_files([file]))
        yield from (cell.cell_contents for cell in _filled(item))
        yield from _named_in(item.__code__, item.__globals__)
    else:
        yield of_files([file])
        yield from getattr(item, "__bases__", ())
        yield from (value for name, value in vars(item).items() if name == "__call__" or not name.startswith("__"))


def _filled(item: Any) -> Iterator[Any]:
    return (cell for cell in getattr(item, "__closure__", None) or () if not repr(cell).endswith("empty>"))


def _named_in(code: CodeType, names: dict[str, Any]) -> Iterator[Any]:
    """The global objects that code uses, and the files of the modules that it imports as it runs."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield names.get(instruction.argval)
        elif instruction.opname == "IMPORT_NAME":
            with suppress(ImportError, ValueError):
                yield of_files([getattr(find_spec(instruction.argval), "origin", None) or ""])
        elif isinstance(instruction.argval, CodeType):
            yield from _named_in(instruction.argval, names)
