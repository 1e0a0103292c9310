"""The command hunt."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Annotated

from typer import Exit, Option

from hexprec.cli import options as o
from hexprec.errors import HexprecError, InputError


def hunt(
    library: Annotated[list[str], Option(help="The library to try, as for compare. Several share the time.")],
    legs: Annotated[int, Option(help="The number of legs.")] = 3,
    rank: Annotated[int, Option(help="The rank of the tensor.")] = 0,
    min_digits: Annotated[float, Option(help="Fewer correct digits than this are a failure.")] = 8,
    seconds: Annotated[float, Option(help="How long to search.")] = 60,
    points: Annotated[int | None, Option(help="Stop after trying this many points.")] = None,
    seed: Annotated[int, Option(help="Another seed tries other points.")] = 0,
    physical: Annotated[bool, Option("--physical", help="Try only points that a collision can have.")] = False,
    output: Annotated[str | None, Option(metavar="FILE", help="Write a record for each finding.")] = None,
    as_json: o.Json = False,
) -> None:
    """Search for the points at which a library fails, and exit with 1 if there are any.

    Example:
        hexprec hunt --library textbook --legs 3 --rank 2 --seconds 10
    """
    started = time.monotonic()
    from hexprec.studies.hunt.hunting import hunted

    def tick() -> None:
        if sys.stderr.isatty():
            print(f"{time.monotonic() - started:.0f} of {seconds:g} s", end="\r", file=sys.stderr)

    with _findings_file(None if output == "-" else output) as file:
        found = hunted(library, legs, rank, min_digits, seconds, seed, physical, points, started, tick)
        records = "".join(json.dumps(finding.to_dict()) + "\n" for finding in found.findings)
        if file is not None:
            file.truncate(0)
            file.write(records.encode())
        if as_json or output == "-":
            print("\n".join(found.summary), file=sys.stderr)
            print(records, end="")
        else:
            print(found)
    raise Exit(int(not found.passed))


@contextmanager
def _findings_file(name: str | None) -> Iterator[IO[bytes] | None]:
    """The locked output. It may hold an earlier hunt's findings, which stay until this hunt has its own."""
    from hexprec.cli.reporting import saying_warnings
    from hexprec.runs.locking import open_locked
    from hexprec.runs.paths import require_text_name, writable

    if name is None:
        yield None
        return
    path = Path(writable(name))
    if path.suffix.lower() in (".csv", ".gz") or (path.exists() and not path.is_file()):
        raise InputError(f"Findings go to a plain file of JSON Lines, such as findings.jsonl, not {name}.")
    with saying_warnings():
        require_text_name(path)
    new = not path.exists()
    with open_locked(path) as file:
        file.seek(0)
        if not all(line.startswith(b'{"id": "finding-') for line in file):
            raise InputError(f"{name} holds something other than findings. Remove it, or write to another file.")
        try:
            yield file
        except HexprecError:
            if new:
                path.unlink()
            raise
