"""The process of `python=MODULE:FUNCTION`: it imports the function, and calls it for each request."""

import ctypes
import os
import pickle
import sys
from contextlib import suppress
from functools import reduce
from importlib import import_module
from pathlib import Path

from hexprec.libraries.base import FunctionLibrary, described
from hexprec.libraries.programs import MARK
from hexprec.scoring.values import Answer


def _imported(module: str, name: str) -> FunctionLibrary:
    sys.path.insert(0, os.getcwd())
    if module.endswith(".py"):
        path = Path(module).expanduser().resolve(strict=True)
        sys.path.insert(0, str(path.parent))
        module = path.stem
    function: object = reduce(getattr, name.split("."), import_module(module))
    if not callable(function):
        raise TypeError(f"{name} is no function")
    return FunctionLibrary(function)


def serve(module: str, name: str) -> None:
    """Requests and replies use copies of the standard streams, which the function cannot read or close."""
    requests, replies, c_library = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w"), ctypes.CDLL(None)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.argv = [module]
    library, started = None, Answer({})
    try:
        library = _imported(module, name)
        started = Answer({"signature": library.signature})
    except Exception as error:
        started = Answer({}, failure=described(error))
    for line in requests:
        question = pickle.loads(bytes.fromhex(line))
        answer = getattr(library, question[0])(*question[1:]) if library and question else started
        with suppress(Exception):
            sys.stdout.flush()
        c_library.fflush(None)
        replies.write(f"\n{MARK}{pickle.dumps(answer).hex()}\n")
        replies.flush()


if __name__ == "__main__":
    serve(*sys.argv[1:])
