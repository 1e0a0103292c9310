"""The command compare."""

import json
from typing import Annotated

from typer import Exit, Option

from hexprec.cli import options as o
from hexprec.errors import InputError

_LIBRARIES = (
    "A library to judge, once or more: collier=FOLDER, looptools=FOLDER, oneloop=FOLDER, qcdloop=FOLDER, "
    "command=COMMAND, python=MODULE:FUNCTION, paper, textbook or expansion."
)
_DIGITS = "The digits of the reference values.  [default: what the libraries need, or 40]"


@o.shared()
def compare(
    *,
    file: o.MaybeFile = None,
    library: Annotated[list[str] | None, Option(help=_LIBRARIES)] = None,
    min_digits: Annotated[float | None, Option(help="Exit with 1 if a value has fewer correct digits.")] = None,
    digits: Annotated[int | None, Option(help=_DIGITS)] = None,
    normalization: Annotated[str, Option(help=f"The measure of your own values or code: {o.MEASURES}")] = "r-gamma",
    k_minus_q: Annotated[bool, Option("--k-minus-q", help="Your denominators are (k - q)^2 - m^2.")] = False,
    worst: Annotated[int, Option(min=0, help="How many of the worst points to list for each library.")] = 10,
    plot: o.Plot = None,
    as_json: o.Json = False,
    running: o.Running,
    given: o.Given,
) -> None:
    """Count the correct digits of libraries at a file's points, or of the values that the file holds.

    Options about the point fill fields that a record lacks. Without a file they give one point.

    Example:
        hexprec compare events.lhe --masses "0 0 0 173 173" --rank 3 \\
            --library collier=path/to/COLLIER --plot stability.png
        hexprec compare my_values.csv --min-digits 10
    """
    from hexprec.cli.reporting import run_for, say
    from hexprec.files.lines import Entry
    from hexprec.files.records import parse
    from hexprec.notices import collected_warnings
    from hexprec.scoring.verdict import NOTHING_REQUIRED
    from hexprec.studies.compare.comparison import comparing, outcomes_of
    from hexprec.studies.compare.figure import save_stability
    from hexprec.studies.compare.report import report
    from hexprec.studies.compare.summary import Summary

    if file is None:
        if not library or not {"masses", "masses2"} & set(given):
            raise InputError("Give a FILE, or a --library and one point: --masses2 with --invariants or --momenta.")
        with collected_warnings():
            parse(Entry(0, {}), given)  # a mistake in the options is a wrong call, and no failed record
    with comparing(library or None, digits, min_digits, normalization, k_minus_q, given) as job:
        summary = Summary(job.min_digits, job.threshold, worst)
        with run_for(file or "", running, summary=not as_json) as run:
            run.output = None if run.output == "-" else run.output  # the outcomes are printed, and not the results
            for outcome in outcomes_of(job, [{}] if file is None else file, run):
                summary.add(outcome)
                if as_json:
                    print(json.dumps(outcome.to_dict(), default=str), flush=True)
    if not as_json:
        print(report(summary))
    elif summary.passed and not summary.min_digits:
        say("warning", f"{NOTHING_REQUIRED} Give --min-digits for a verdict.")
    if plot is not None:
        save_stability(summary, plot)
    raise Exit(int(not summary.passed))
