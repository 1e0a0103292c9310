"""The commands about many points: batch, sample, scan, compare and validate."""

from __future__ import annotations

import json
import sys
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from hexprec.cli import options as o
from hexprec.errors import InputError
from hexprec.limits import DEFAULT_DIGITS, bounded

if TYPE_CHECKING:
    from hexprec.files.records import Request

_DETERMINANTS = "pentagon, box or triangle for a Gram determinant, or cayley."


def batch(
    file: o.File,
    digits: o.Digits = DEFAULT_DIGITS,
    method: o.Method = "reduction",
    certify: o.Certify = False,
    cross_check: Annotated[bool, Option("--cross-check", help="Confirm each record by the other method.")] = False,
    jobs: o.Jobs = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    output: Annotated[str | None, Option(metavar="PATH", help="Write to this file, and resume if it exists.")] = None,
    csv: o.Csv = False,
    masses2: o.Masses2 = None,
    masses: o.Masses = None,
    leg_masses2: o.LegMasses2 = None,
    mu2: o.Mu2 = None,
    rank: o.Rank = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON Lines, as by default.")] = False,
) -> None:
    """Evaluate a file of records, one result a line. Options about the point fill fields that a record lacks."""
    from hexprec.cli.running import say, say_moved, with_progress
    from hexprec.files.reading import read_entries
    from hexprec.studies.batch import Job, Output, format_for, require_distinct
    from hexprec.studies.workers import MAX_JOBS, dask_executor, ordered_map

    _exclusive(csv, as_json)
    job = Job(digits, method, certify, cross_check, o.point_fields(None, None, masses2, masses, leg_masses2, mu2, rank))
    jobs, entries, form = bounded(jobs, "--jobs", 1, MAX_JOBS), read_entries(file), format_for(output, csv)
    stored = None
    if output is not None:
        require_distinct(file, output)
        stored = Output(output, form, job, entries)
    done, failures = (stored.count, stored.failures) if stored else (0, 0)
    if done:
        say("note", f"{output} holds {done} results already, {failures} of them errors.")
    with dask_executor(scheduler) if scheduler else nullcontext() as executor:
        results = ordered_map(job, entries, jobs, executor)
        sys.stdout.write("" if stored else form.header)
        for number, result in enumerate(with_progress(stored.written(results) if stored else results, file, done), 1):
            if not stored:
                print(form.render(number, result), end="", flush=True)
            if "moved" in result:
                say_moved(result["moved"], result)
            for message in result.get("warnings", ()):
                say("warning", message, result)
            if "error" in result:
                failures += 1
                say("error", result["error"], result)
    raise Exit(int(failures > 0))


def sample(
    leg_masses2: Annotated[str, Option(help="The p^2 of each leg. Legs 1 and 2 come in.")],
    masses2: Annotated[str, Option(help="The squared masses of the lines.")],
    count: Annotated[int, Option(help="The number of records.")] = 10,
    seed: Annotated[int, Option(help="The same seed gives the same records.")] = 0,
    rank: Annotated[int, Option(help="The rank that the records ask for.")] = 0,
    mu2: Annotated[str, Option(help="The squared scale.")] = "1",
    energy: Annotated[str | None, Option(help="About the total energy.  [default: well above threshold]")] = None,
    near: Annotated[str | None, Option(help=f"Stay near a zero: {_DETERMINANTS}")] = None,
    lines: o.Lines = None,
    distance: Annotated[str | None, Option(help="The relative size of that determinant.  [default: 1e-8]")] = None,
    doubles: Annotated[bool, Option("--doubles", help="Make every input exactly a double.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON Lines, as by default.")] = False,
) -> None:
    """Print seeded records with exactly conserved, exactly on-shell rational momenta."""
    from hexprec.files.lists import split_list
    from hexprec.studies import sample

    records = sample.sample(
        split_list(leg_masses2),
        split_list(masses2),
        count,
        seed=seed,
        rank=rank,
        mu2=mu2,
        energy=energy,
        near=near,
        lines=None if lines is None else o.whole_numbers(lines, "--lines"),
        distance=distance,
        doubles=doubles,
    )
    for record in records:
        print(json.dumps(record), flush=True)


def scan(
    file: o.MaybeFile = None,
    example: o.Example = None,
    invariants: o.Invariants = None,
    momenta: o.Momenta = None,
    masses2: o.Masses2 = None,
    masses: o.Masses = None,
    leg_masses2: o.LegMasses2 = None,
    mu2: o.Mu2 = None,
    rank: Annotated[int | None, Option(help="The rank of the tensor.  [default: the record's, or 3]")] = None,
    approach: Annotated[str, Option(help=f"The zero to approach: {_DETERMINANTS}")] = "pentagon",
    lines: o.Lines = None,
    decades: Annotated[int, Option(help="Go down to a relative determinant of 10^-decades.")] = 16,
    precisions: Annotated[str, Option(help="The bits of the floating-point runs.")] = "53,113",
    plot: o.Plot = None,
    csv: o.Csv = False,
    as_json: o.Json = False,
) -> None:
    """Count the digits that floating-point reductions keep near a singular point. The default point is tth."""
    from hexprec.cli.running import for_each_point
    from hexprec.studies import scan

    _exclusive(csv, as_json)
    numbers = None if lines is None else o.whole_numbers(lines, "--lines")
    widths, requests = o.whole_numbers(precisions, "--precisions"), []
    if file is example is invariants is momenta is None:
        example = "tth"

    def collect(request: Request) -> bool:
        requests.append(request)
        return True

    if not for_each_point(
        file, example, o.point_fields(invariants, momenta, masses2, masses, leg_masses2, mu2, rank), True, collect
    ):
        raise Exit(1)
    if len(requests) > 1:
        raise InputError(f"A scan starts from one point, but {file} holds {len(requests)}.")
    point, asked, _, fields = requests[0]
    study = scan.scan(
        point, approach, lines=numbers, rank=asked if "rank" in fields else 3, decades=decades, precisions=widths
    )
    print(json.dumps(study.to_dict()) if as_json else study.to_csv().rstrip() if csv else study)
    if plot is not None:
        study.plot(plot)


def compare(
    file: o.File,
    min_digits: Annotated[float | None, Option(help="Exit with 1 if a value has fewer correct digits.")] = None,
    digits: Annotated[int, Option(help="The digits of the reference values.")] = 40,
    normalization: Annotated[str, Option(help="Your measure: r-gamma, collier, msbar or none.")] = "r-gamma",
    k_minus_q: Annotated[bool, Option("--k-minus-q", help="Your denominators are (k - q)^2 - m^2.")] = False,
    worst: Annotated[int, Option(min=0, help="How many of the worst points to list.")] = 10,
    jobs: o.Jobs = 1,
    masses2: o.Masses2 = None,
    masses: o.Masses = None,
    leg_masses2: o.LegMasses2 = None,
    mu2: o.Mu2 = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Count the correct digits of another library's values, given as JSON Lines or CSV."""
    from hexprec.cli.running import with_progress
    from hexprec.files.reading import read_entries
    from hexprec.studies.compare import Comparison, checker
    from hexprec.studies.workers import MAX_JOBS, ordered_map

    defaults = o.point_fields(None, None, masses2, masses, leg_masses2, mu2, None)
    check = checker(digits, min_digits, normalization, k_minus_q, defaults)
    outcomes = ordered_map(check, enumerate(read_entries(file), 1), bounded(jobs, "--jobs", 1, MAX_JOBS))
    comparison = Comparison(list(with_progress(outcomes, file)), min_digits, worst)
    if not comparison.outcomes:
        raise InputError(f"{file} holds no point.")
    print("\n".join(json.dumps(outcome.to_dict()) for outcome in comparison.outcomes) if as_json else comparison)
    if plot is not None:
        comparison.plot(plot)
    raise Exit(int(not comparison.passed))


def validate(as_json: o.Json = False) -> None:
    """Print the paper's Tables 2 and 4 beside the computed values."""
    from hexprec.studies import validate

    rows = list(validate.validate())
    print("\n".join(json.dumps(row._asdict()) for row in rows) if as_json else validate.sheet(rows).text())
    raise Exit(int(any(row.verdict == "DIFFERS" for row in rows)))


def _exclusive(csv: bool, as_json: bool) -> None:
    if csv and as_json:
        raise InputError("Give only one of --csv and --json.")
