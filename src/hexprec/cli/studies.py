"""The commands that judge: scan, compare, hunt and validate."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from hexprec.cli import options as o
from hexprec.display import with_progress
from hexprec.errors import HexprecError, InputError, collected_warnings
from hexprec.fields import INPUT_FIELDS, MEASURES, OPTION_FIELDS

_LIBRARIES = (
    "A library to judge, once or more: collier=FOLDER, looptools=FOLDER, oneloop=FOLDER, qcdloop=FOLDER, "
    "pjfry=FOLDER, command=COMMAND, program=COMMAND, python=MODULE:FUNCTION, paper, textbook or expansion."
)
_DIGITS = "The digits of the reference values.  [default: what the libraries need, or 40]"
Arguments = Annotated[str | None, Option(help="The order in which program= reads the symbols, such as 's, t, m'.")]
Where = Annotated[list[str] | None, Option(help="A condition on the symbols, such as 't u > h^2'; once or more.")]


if TYPE_CHECKING:
    from hexprec.records.request import Request
    from hexprec.studies.scan import Probe


@o.shared(without=(*OPTION_FIELDS, "id", "expression"))
def scan(
    *,
    file: o.MaybeFile = None,
    example: o.Example = None,
    event: Annotated[int | None, Option(min=1, help="Which event or record of the file to take, from 1.")] = None,
    given: o.GivenFields,
    rank: Annotated[int | None, Option(help="The rank of the tensor.  [default: the record's, or 3]")] = None,
    approach: Annotated[
        str | None, Option(help=f"The zero to approach: {o.DETERMINANTS}  [default: the first that the point has]")
    ] = None,
    lines: o.DeterminantLines = None,
    decades: Annotated[int, Option(help="Go down to a relative determinant of 10^-decades.")] = 16,
    precisions: Annotated[
        str, Option(help="The bits of precision in which hexprec's two reductions run; '' leaves them out.")
    ] = "53,113",
    library: Annotated[
        list[str] | None, Option(help="Add a curve, such as expansion:order=4 or collier=FOLDER; once or more.")
    ] = None,
    plot: o.Plot = None,
    csv: o.AsCsv = False,
    as_json: o.Json = False,
) -> None:
    """Count the digits that floating-point reductions keep near a singular point. The default point is tth.

    Example:
        hexprec scan --approach box --library expansion --plot scan.pdf
    """
    from hexprec.cli.reporting import say
    from hexprec.studies import scan

    o.exclusive(csv, as_json)
    numbers, widths = o.whole_numbers(lines, "--lines"), o.whole_numbers(precisions, "--precisions") or ()
    start = _start(file, example, given | o.fields(rank=rank), event)
    if start.options:
        say("note", f"A scan follows the plain tensor, so it does not use the record's {' or '.join(start.options)}.")
    along = partial(scan.scan, start.point, approach, lines=numbers, decades=decades, progress=_with_bar)
    study = along(rank=start.rank if "rank" in start.fields else 3, precisions=widths, libraries=library or ())
    print(json.dumps(study.to_dict()) if as_json else study.to_csv().rstrip() if csv else study)
    for note in study.notes if csv else ():
        say("note", note)
    if plot is not None:
        study.plot(plot)


def _start(file: str | None, example: str | None, given: o.GivenFields, event: int | None = None) -> Request:
    """The one point that the options give."""
    from hexprec.cli.reporting import for_each_point

    requests: list[Request] = []

    def collect(request: Request) -> bool:
        requests.append(request)
        return True

    if file is example is None and not {"invariants", "momenta", "expression"} & set(given):
        example = "tth"
    if not for_each_point(file, example, given, True, collect, event):
        raise Exit(1)
    if len(requests) > 1:
        raise InputError(
            f"This command needs one point, but {file} holds {len(requests)}. For scan, --event picks one."
        )
    return requests[0]


def _with_bar(steps: Sequence[Probe]) -> Iterable[Probe]:
    return with_progress(steps, len(steps), "steps")


@o.shared()
def compare(
    *,
    file: o.MaybeFile = None,
    library: Annotated[list[str] | None, Option(help=_LIBRARIES)] = None,
    arguments: Arguments = None,
    min_digits: Annotated[float | None, Option(help="Exit with 1 if a value has fewer correct digits.")] = None,
    digits: Annotated[int | None, Option(help=_DIGITS)] = None,
    normalization: Annotated[str, Option(help=f"The measure of your own values or code: {MEASURES}")] = "r-gamma",
    k_minus_q: Annotated[bool, Option("--k-minus-q", help="Your denominators are (k - q)^2 - m^2.")] = False,
    strict: Annotated[
        bool,
        Option(
            "--strict", help="Fail also where rounded inputs explain a loss, and never guess the settings of a log."
        ),
    ] = False,
    allow_unjudged: Annotated[
        bool, Option("--allow-unjudged", help="Pass although some points could not be judged.")
    ] = False,
    worst: Annotated[int, Option(min=0, help="How many of the worst points to list for each library.")] = 10,
    plot: o.Plot = None,
    as_json: o.Json = False,
    running: o.Running,
    given: o.GivenFields,
) -> None:
    """Count the correct digits of libraries at a file's points, or of the values that a file or a log holds.

    Options about the point fill fields that a record lacks. Without a file they give one point.

    Example:
        hexprec compare events.lhe --masses "0 0 0 173 173" --rank 3 \\
            --library collier=path/to/COLLIER --plot stability.png
        hexprec compare my_values.csv --min-digits 10
        hexprec compare calls.log --mu2 8315.25
    """
    from hexprec.cli.reporting import run_for, say
    from hexprec.records.columns import Entry
    from hexprec.records.request import parse
    from hexprec.scoring.verdict import NOTHING_REQUIRED
    from hexprec.studies.compare.comparison import comparing, outcomes_of
    from hexprec.studies.compare.report import UNJUDGED, Summary, report, save_stability

    if file is None:
        if not library or not {"masses", "masses2", "expression"} & set(given):
            raise InputError(
                "Give a FILE, or a --library and one point: --masses2 with --invariants or --momenta, or --expression."
            )
        with collected_warnings():
            parse(Entry(0, {}), given)  # a mistake in the options is a wrong call, and no failed record
    with comparing(library or None, digits, min_digits, normalization, k_minus_q, given, strict, arguments) as job:
        summary = Summary(job.min_digits, job.threshold, worst, allow_unjudged)
        with run_for(file or "", given, running, summary=not as_json) as run:
            run.output = None if run.output == "-" else run.output  # the outcomes are printed, and not the results
            for outcome in outcomes_of(job, [{}] if file is None else file, run):
                summary.add(outcome)
                if as_json:
                    print(json.dumps(outcome.to_dict(), default=str), flush=True)
    if not as_json:
        print(report(summary))
    elif summary.leaves_points_unjudged:
        say("note", UNJUDGED)
    elif summary.passed and not summary.min_digits:
        say("warning", f"{NOTHING_REQUIRED} Give --min-digits for a verdict.")
    if plot is not None:
        save_stability(summary, plot)
    raise Exit(int(not summary.passed))


@o.shared(without=set(INPUT_FIELDS) - {"expression", "parameters", "mu2", "normalization"})
def hunt(
    *,
    file: Annotated[str | None, Argument(help="A formula, in place of --expression.")] = None,
    library: Annotated[list[str], Option(help="The library to try, as for compare. Several share the time.")],
    legs: Annotated[int | None, Option(help="The number of legs.  [default: the function's, or 3]")] = None,
    rank: Annotated[int | None, Option(help="The rank of the tensor.  [default: the function's, or 0]")] = None,
    given: o.GivenFields,
    over: Annotated[list[str] | None, Option(help="A symbol's range, such as 's = -9 .. 9'; once or more.")] = None,
    where: Where = None,
    arguments: Arguments = None,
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
        hexprec hunt --expression "B0(0, a, b)" --library python=mine:f
    """
    started = time.monotonic()
    from hexprec.cli.reporting import with_formula
    from hexprec.studies.hunt import hunting

    given = with_formula(file, given)

    def tick() -> None:
        if sys.stderr.isatty():
            print(f"{time.monotonic() - started:.0f} of {seconds:g} s", end="\r", file=sys.stderr)

    with _findings_file(None if output == "-" else output) as kept:
        search = partial(hunting.hunt, library, legs, rank, min_digits=min_digits, physical=physical, seed=seed)
        search = partial(search, over=over or (), where=where or (), arguments=arguments)
        found = search(seconds=seconds, points=points, _clock=(started, tick), **given)
        records = "".join(json.dumps(finding.to_dict()) + "\n" for finding in found.findings)
        if kept is not None:
            kept.truncate(0)
            kept.write(records.encode())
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
    from hexprec.runs.output import open_locked, require_text_name, writable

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


@o.shared(without=set(INPUT_FIELDS) - {"expression", "parameters", "mu2", "normalization", "regulate"})
def plot(
    *,
    file: o.MaybeFile = None,
    given: o.GivenFields,
    over: Annotated[list[str], Option(help="A symbol and its range, such as 's = 1e3 .. 1e6'.")],
    output: Annotated[str, Option(metavar="PATH", callback=o.figure_path, help="The figure, such as a PDF or a PNG.")],
    where: Where = None,
    log: Annotated[
        bool | None, Option("--log/--linear", help="The axis.  [default: log if the range spans a factor over 100]")
    ] = None,
    points: Annotated[int, Option(help="The number of points, beside those at the thresholds.")] = 200,
    power: Annotated[int, Option(help="The power of eps whose coefficient is drawn.")] = 0,
    jobs: Annotated[int, Option(help="The number of worker processes.")] = 1,
) -> None:
    """Draw the real and the imaginary part of an expression over a range of one symbol, with its thresholds.

    Example:
        hexprec plot --expression "B0[s, m^2, m^2]" --set m=1 --over "s = -5 .. 20" --output bubble.png
    """
    from hexprec.cli.reporting import saying_warnings
    from hexprec.readers.reading import formula_in
    from hexprec.records.columns import table_in
    from hexprec.studies.curve import curve
    from hexprec.symbolic.reading import CALL

    if file is None and "expression" not in given:
        raise InputError("Give an --expression, or a FILE that holds one.")
    request = _start(file, None, given)
    if file and file != "-" and "expression" not in request.fields and CALL.match(str(request.fields.get("id"))):
        request = _start(None, None, given | {"expression": formula_in(file)})  # elsewhere a lone call is a point
    one = o.only_one(over, "--over", "Give the other symbols values with --set.") or ""
    regulate, parameters = request.options.get("regulate", False), table_in(request.fields, "parameters")
    with saying_warnings():
        curve(request.subject, one, log, points, power, jobs, regulate, where or (), parameters).plot(output)


def validate(as_json: o.Json = False) -> None:
    """Print the paper's Tables 2 and 4 beside the computed values.

    Example:
        hexprec validate
    """
    from hexprec.studies import validate

    rows = list(validate.validate())
    print("\n".join(json.dumps(row._asdict()) for row in rows) if as_json else validate.sheet(rows).text())
    raise Exit(int(any(row.verdict == "DIFFERS" for row in rows)))
