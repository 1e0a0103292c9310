"""Finds what is wrong with a path to write to, before the work starts."""

import os
from typing import TypeVar

from hexprec.errors import InputError
from hexprec.limits import shown
from hexprec.notices import warn

Name = TypeVar("Name", bound=str | os.PathLike[str])
_TEXT_SUFFIXES = ".csv", ".jsonl", ".ndjson", ".json", ".txt", ".out", ".log", ".dat", ".tmp"


def writable(path: Name) -> Name:
    """The path, or an error if no file can be written there. No file is made or changed."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"{shown(path)} is not a path to write to.")
    folder = os.path.dirname(os.fsdecode(path)) or "."
    if os.path.isdir(path):
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not os.path.isdir(folder):
        raise InputError(f"Cannot write {path}: there is no folder {folder}.")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied.")
    return path


def require_text_name(path: str | os.PathLike[str]) -> None:
    """Results are plain text. Refuse a name that asks for gzip, and warn about one of any other format."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() == ".gz":
        raise InputError(f"A compressed file cannot be resumed. Write {stem}, and compress it then.")
    if suffix[1:2].isalpha() and suffix.lower() not in _TEXT_SUFFIXES:
        warn(f"{path} will not be in the format {suffix}: hexprec writes JSON Lines, or CSV for a name in .csv.")


def require_distinct(records: object, output: str | os.PathLike[str]) -> None:
    files = isinstance(records, str | os.PathLike) and os.path.isfile(records) and os.path.isfile(output)
    if files and os.path.samefile(records, output):  # type: ignore[arg-type]
        raise InputError(f"The output {output} is also the input.")
