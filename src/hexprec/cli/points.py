"""The commands that compute: eval, reduce, verify, batch and sample."""

from __future__ import annotations

import json
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from hexprec.cli import options as o
from hexprec.errors import InputError, warn
from hexprec.limits import DEFAULT_DIGITS, MAX_DIGITS, bounded, chosen
from hexprec.version import FORMAT_VERSION, __version__

if TYPE_CHECKING:
    from hexprec.records.request import Request

_VERSIONS = {"version": __version__, "format": FORMAT_VERSION}


def _as_json(request: Request, found: dict[str, object]) -> str:
    from hexprec.records.request import input_record

    return json.dumps(input_record(request) | request.extras | found)


@o.shared()
def evaluate(
    *,
    file: o.MaybeFile = None,
    example: o.Example = None,
    given: o.GivenFields,
    digits: o.Digits = DEFAULT_DIGITS,
    method: o.Method = "reduction",
    certify: o.Certify = False,
    as_json: o.Json = False,
) -> None:
    """Evaluate the coefficients and components of a tensor integral, or a whole expression.

    Example:
        hexprec eval --invariants "0, 0, 10" --masses "1, 1, 2" --rank 2
        hexprec eval --expression "(D - 2) B0[s, m^2, m^2]" --set s=9 --set m=2
    """
    from hexprec.cli.reporting import for_each_point
    from hexprec.records.request import result_record
    from hexprec.runs.run import Job

    job = Job(digits, method, certify, False, given)

    def act(request: Request) -> bool:
        result = job.evaluate(request)
        print(json.dumps(result_record(request, result)) if as_json else result)
        return True

    raise Exit(int(not for_each_point(file, example, given, as_json, act)))


@o.shared(hidden=("small", "all_ranks", "eps_order"))
def reduce(
    *,
    file: o.MaybeFile = None,
    example: o.Example = None,
    given: o.GivenFields,
    scheme: Annotated[str, Option(help="paper, or textbook, which divides by Gram determinants.")] = "paper",
    notation: Annotated[str, Option(help="text, latex, mathematica, python, c or fortran.")] = "text",
    closed_form: Annotated[
        bool, Option("--closed-form", help="Write out the integrals that have a short form.")
    ] = False,
    symbols: Annotated[list[str] | None, Option("--series", metavar="SYMBOL", help="Expand in this symbol.")] = None,
    at: Annotated[
        str | None, Option(help="The point of expansion: a number, a formula or infinity.  [default: 0]")
    ] = None,
    order: Annotated[int | None, Option(help="The last power of the series.  [default: 2]")] = None,
    digits: Annotated[int, Option(help="For a series whose coefficients are numbers, their digits.")] = DEFAULT_DIGITS,
    named_minors: Annotated[
        bool | None, Option("--named-minors/--expand", help="Print determinants by their names, or multiply them out.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Print the exact reduction to scalar integrals, a closed form, or a series. Arguments may hold symbols.

    Example:
        hexprec reduce --invariants s --masses2 "a, b" --rank 1
        hexprec reduce --expression "B0[s, 0, m^2]" --closed-form --notation c
        hexprec reduce --expression "B0[s, a, b]" --series b --at a --order 2
    """
    from hexprec.cli.reporting import for_each_point
    from hexprec.evaluation.regulators import SMALL_IS_NUMERICAL
    from hexprec.records.columns import table_in
    from hexprec.reduction.sums import SCHEMES
    from hexprec.symbolic import reduction
    from hexprec.symbolic.expression import NOTATIONS, Expression, expression, is_infinity

    chosen(notation, "--notation", NOTATIONS)
    chosen(scheme, "--scheme", SCHEMES)
    series = o.only_one(symbols, "--series", "For a second series, give the first one's result as --expression.")
    if series is None and (at, order) != (None, None):
        raise InputError("--at and --order need --series, which names the symbol to expand in, as in --series s.")

    def changed(formula: Expression, request: Request) -> str:
        if series is not None:
            values = table_in(request.fields, "parameters")
            centre = expression(at, parameters=values) if at and values and not is_infinity(at) else at or 0
            found = formula.series(series, 2 if order is None else order, centre, digits=digits)
            for name in sorted(x for x in found.symbols - formula.symbols if x != "eps" and x in (at or "")):
                warn(
                    f"--at brings in {name} as a new symbol, and the series is taken at that symbol. "
                    f"If you meant a large {series}, write --at infinity."
                )
            return found.format(notation)
        return (formula.closed_form() if closed_form else formula.reduce()).format(notation)

    def act(request: Request) -> bool:
        reduced = partial(reduction.reduce, scheme=scheme, named_minors=named_minors)
        if request.options.get("small"):
            raise InputError(SMALL_IS_NUMERICAL)
        if isinstance(request.subject, Expression):
            texts: dict[str, object] = {"value": (text := changed(request.subject, request))}
        elif closed_form or series is not None:
            exact = reduced(request.point, request.rank, **request.options)
            named = {name: changed(x, request) for name, x in exact._all.items()}
            texts = {**named} if exact._single else {"coefficients": named}
            text = "\n".join(f"{exact._all._prefix}{name} = {x}" for name, x in named.items())
            text = next(iter(named.values())) if len(named) == 1 else text
        else:
            exact = reduced(request.point, request.rank, **request.options)
            text = exact.format(notation)
            texts = {"convention": exact.convention} | (exact._all._texts(notation) if as_json else {})
        print(_as_json(request, _VERSIONS | texts) if as_json else text)
        return True

    raise Exit(int(not for_each_point(file, example, given, as_json, act)))


@o.shared(hidden=("eps_order",))
def verify(
    *,
    file: o.MaybeFile = None,
    example: o.Example = None,
    given: o.GivenFields,
    digits: o.Digits = DEFAULT_DIGITS,
    certify: Annotated[
        bool, Option("--certify", help="Prove both values, and check that their error bounds overlap.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Run both methods and report the digits on which they agree. Exits with 1 if they disagree.

    Example:
        hexprec verify --example hexagon --rank 1 --digits 20
    """
    from hexprec.cli.reporting import for_each_point
    from hexprec.evaluation import verification
    from hexprec.symbolic.expression import Expression, verified

    bounded(digits, "digits", 1, MAX_DIGITS)

    def act(request: Request) -> bool:
        if isinstance(request.subject, Expression):
            check = verified(request.subject, digits, certify, **request.options)
        else:
            check = verification.verify(request.point, request.rank, digits, certify=certify, **request.options)
        agreement = {name: round(found, 1) for name, found in check.agreement.items()}
        summary: dict[str, object] = {
            "digits": check.required,
            "certified": check.disjoint is not None,
            "passed": check.passed,
        }
        summary |= {"agreement": agreement} | ({"unresolved": check.unresolved} if check.unresolved else {})
        print(_as_json(request, summary | _VERSIONS) if as_json else check)
        return check.passed

    raise Exit(int(not for_each_point(file, example, given, as_json, act)))


@o.shared()
def batch(
    *,
    file: o.File,
    digits: o.Digits = DEFAULT_DIGITS,
    method: o.Method = "reduction",
    certify: o.Certify = False,
    cross_check: Annotated[bool, Option("--cross-check", help="Confirm each record by the other method.")] = False,
    running: o.Running,
    csv: o.AsCsv = False,
    flat_table: Annotated[
        bool, Option("--flat", help="Print bare numbers for Fortran: inputs, then coefficients.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON Lines, as by default.")] = False,
    given: o.GivenFields,
) -> None:
    """Evaluate a file of records, one result a line. Options about the point fill fields that a record lacks.

    Example:
        hexprec batch events.lhe --masses "0 0 0 173" --output values.jsonl
        hexprec batch boxes.csv --rank 4 --all-ranks --flat --output boxes.dat
    """
    from hexprec.cli.reporting import run_for
    from hexprec.runs.run import FlatJob, Job

    o.exclusive(csv, as_json)
    if flat_table and as_json:
        raise InputError("Give only one of --flat and --json.")
    if flat_table and {"expression", "numerator"} & given.keys():
        raise InputError(
            "--flat writes tensor coefficients, so it does not go with --expression or --numerator. "
            "Leave out --flat to get JSON Lines."
        )
    if as_json and str(running.output).lower().endswith(".csv"):
        raise InputError(
            f"--json does not go with the output {running.output}, whose name asks for CSV. "
            "Leave out --json, or end the name with .jsonl."
        )
    job = (FlatJob if flat_table else Job)(digits, method, certify, cross_check, given)
    with run_for(file, given, running, csv=csv, flat=flat_table) as run:
        run.results(job, file)
    raise Exit(int(run.reporter.failures > 0))


def sample(
    leg_masses2: Annotated[str, Option(help="The p^2 of each leg. Legs 1 and 2 come in.")],
    masses2: Annotated[str | None, Option(help="The squared masses of the lines.")] = None,
    masses: Annotated[str | None, Option(help="The masses of the lines, instead of their squares.")] = None,
    count: Annotated[int, Option(help="The number of records.")] = 10,
    seed: Annotated[int, Option(help="The same seed gives the same records.")] = 0,
    rank: Annotated[int, Option(help="The rank that the records ask for.")] = 0,
    mu2: Annotated[str, Option(help="The squared scale.")] = "1",
    energy: Annotated[str | None, Option(help="The total energy.  [default: well above threshold]")] = None,
    flat: Annotated[bool, Option("--flat", help="Draw events evenly over phase space, in doubles.")] = False,
    min_pt: Annotated[str | None, Option(help="With --flat: the least transverse momentum of a leg.")] = None,
    min_angle: Annotated[str | None, Option(help="With --flat: the least angle between legs, in radians.")] = None,
    near: Annotated[str | None, Option(help=f"Stay near a zero: {o.DETERMINANTS}")] = None,
    lines: o.DeterminantLines = None,
    distance: Annotated[str | None, Option(help="The relative size of that determinant.  [default: 1e-8]")] = None,
    doubles: Annotated[bool, Option("--doubles", help="Make every input exactly a double.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON Lines, as by default.")] = False,
) -> None:
    """Print random points of 2 -> N-2 scattering: exact test cases, or events that cover phase space evenly.

    Example:
        hexprec sample --flat --leg-masses2 "0 0 0 0" --masses "5 5 5 5"
    """
    from hexprec.records.tokens import split_list
    from hexprec.sampling import sample

    of_lines, squared = (None if text is None else split_list(text) for text in (masses, masses2))
    records = sample.sample(
        split_list(leg_masses2),
        squared,
        count,
        masses=of_lines,
        seed=seed,
        rank=rank,
        mu2=mu2,
        energy=energy,
        near=near,
        lines=o.whole_numbers(lines, "--lines"),
        distance=distance,
        doubles=doubles,
        flat=flat,
        min_pt=min_pt,
        min_angle=min_angle,
    )
    for record in records:
        print(json.dumps(record), flush=True)
