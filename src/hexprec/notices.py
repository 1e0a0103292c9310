"""Gives warnings, and collects those of a block so that they can go with the record that caused them."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from hexprec.errors import HexprecWarning

_WARNINGS_LOCK = threading.RLock()


def warn(message: str) -> None:
    """A warning that points at the user's own call, however deep in hexprec it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "hexprec":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HexprecWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The messages of the block's warnings, once it has ended. Python's filters are shared, hence the lock."""
    messages: list[str] = []
    with _WARNINGS_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HexprecWarning)
        yield messages
    messages += dict.fromkeys(str(item.message) for item in caught if item.category is HexprecWarning)
