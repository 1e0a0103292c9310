"""Fingerprints of a library's code, which tie stored verdicts to it.

docs/reference/verdicts.md says what they cannot see.
"""

import hashlib
import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hexprec.version import __version__


def of_files(paths: Iterable[str | Path]) -> str:
    """Of the contents of those paths that are files."""
    digest = hashlib.sha256()
    for path in filter(os.path.isfile, paths):
        with suppress(OSError), open(path, "rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:12]


def of_hexprec() -> str:
    """Of code that is part of hexprec, and so changes only with its version."""
    return hashlib.sha256(repr(__version__).encode()).hexdigest()[:12]


def never_repeated() -> str:
    """For Python code, which may rest on any module, file or global. No later run reuses its verdicts."""
    return uuid.uuid4().hex
