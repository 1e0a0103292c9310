"""Imports an optional dependency, or says how to install it."""

from importlib import import_module
from typing import Any

from hexprec.errors import InputError


def optional(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"This needs {package}: run pip install '.[{extra}]' in the hexprec folder.") from None
