"""Finds the points that a command is about, and acts on each."""

import json
from collections.abc import Callable
from contextlib import closing

from hexprec.cli.options import Given
from hexprec.cli.reporting import Terminal
from hexprec.errors import HexprecError, InputError
from hexprec.exact.public import plain
from hexprec.exact.text import brief
from hexprec.files.lines import Entry
from hexprec.files.reading import read_entries
from hexprec.files.records import Request, identity, located, parse
from hexprec.limits import chosen
from hexprec.notices import collected_warnings
from hexprec.points.examples import EXAMPLES
from hexprec.results.display import printable
from hexprec.runs.job import Done


def for_each_point(
    file: str | None, example: str | None, given: Given, as_json: bool, act: Callable[[Request], bool]
) -> bool:
    """Act on each point of a file, or on the one that the options give. Options replace a record's fields."""
    kinematics = [file, example, given.get("invariants", given.get("momenta"))]
    if sum(source is not None for source in kinematics) > 1:
        raise InputError("Give only one of FILE, --example, and --invariants or --momenta.")
    if kinematics == [None] * 3 and not {"masses", "masses2"} & set(given):
        raise InputError("Give a point: a FILE, --example, or --masses2 with --invariants or --momenta.")
    built_in = {} if example is None else EXAMPLES[chosen(example, "--example", EXAMPLES)]
    passed = True
    quiet = example is not None and not {"eps_order", "normalization"} & set(given)  # known to be rounded
    with closing(Terminal()) as terminal:
        for entry in [Entry(0, built_in)] if file is None else read_entries(file, defaults=given):
            outcome, notes = identity(entry.fields) | identity(given), entry.notes
            try:
                with collected_warnings() as messages:
                    request = parse(entry, given, replace=True)
                    notes = request.notes
                    if outcome and not as_json:
                        print("\n" * bool(terminal.count) + printable(f"id: {outcome['id']}"))
                    passed &= act(request)
                outcome |= {"moved": brief(plain(request.point.moved))} if request.point.moved else {}
                outcome |= {} if quiet else {"warnings": messages}
            except HexprecError as error:
                if file is None:
                    raise
                outcome, passed = outcome | {"error": located(entry, error)}, False
                if as_json:
                    print(json.dumps(outcome))
            terminal.finished(Done(outcome, "", notes if example is None else ()))
    if not terminal.count:
        raise InputError(f"{file} holds no point.")
    return passed
