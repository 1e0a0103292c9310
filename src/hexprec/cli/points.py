"""The commands about single points: eval, reduce and verify."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from hexprec.cli import options as o
from hexprec.limits import DEFAULT_DIGITS, MAX_DIGITS, bounded, chosen
from hexprec.version import FORMAT_VERSION, __version__

if TYPE_CHECKING:
    from hexprec.files.records import Request

_VERSIONS = {"version": __version__, "format": FORMAT_VERSION}


@o.shared()
def evaluate(
    *,
    file: o.MaybeFile = None,
    example: o.Example = None,
    given: o.Given,
    digits: o.Digits = DEFAULT_DIGITS,
    method: o.Method = "reduction",
    certify: o.Certify = False,
    as_json: o.Json = False,
) -> None:
    """Evaluate the coefficients and components of a tensor integral.

    Example:
        hexprec eval --invariants "0, 0, 10" --masses "1, 1, 2" --rank 2
    """
    from hexprec.cli.running import for_each_point
    from hexprec.files.records import result_record
    from hexprec.runs.batch import Job

    job = Job(digits, method, certify, False, given)

    def act(request: Request) -> bool:
        result = job.evaluate(request)
        print(json.dumps(result_record(request, result)) if as_json else result)
        return True

    raise Exit(int(not for_each_point(file, example, given, as_json, act)))


@o.shared()
def reduce(
    *,
    file: o.MaybeFile = None,
    example: o.Example = None,
    given: o.Given,
    scheme: Annotated[
        str, Option(help="paper, or textbook, which divides by the pentagon's Gram determinant.")
    ] = "paper",
    notation: Annotated[str, Option(help="text, latex or mathematica.")] = "text",
    named_minors: Annotated[
        bool | None, Option("--named-minors/--expand", help="Keep symbolic minors as names.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Print the exact reduction to scalar integrals. Invariants and masses may hold symbols.

    Example:
        hexprec reduce --invariants s --masses2 "a, b" --rank 1
    """
    from hexprec.cli.running import for_each_point
    from hexprec.files.records import input_record
    from hexprec.formulas import printing, reduction
    from hexprec.reduction.plan import SCHEMES

    chosen(notation, "--notation", printing.NOTATIONS)
    chosen(scheme, "--scheme", SCHEMES)

    def act(request: Request) -> bool:
        exact = reduction.reduce(
            request.point, request.rank, scheme=scheme, named_minors=named_minors, **request.options
        )
        if as_json:
            texts = reduction.reduction_texts(exact, notation)
            print(
                json.dumps(
                    input_record(request) | request.extras | {"convention": exact.convention} | _VERSIONS | texts
                )
            )
        else:
            print(exact.format(notation))
        return True

    raise Exit(int(not for_each_point(file, example, given, as_json, act)))


@o.shared()
def verify(
    *,
    file: o.MaybeFile = None,
    example: o.Example = None,
    given: o.Given,
    digits: o.Digits = DEFAULT_DIGITS,
    certify: Annotated[bool, Option("--certify", help="Prove both values, and check that the balls overlap.")] = False,
    as_json: o.Json = False,
) -> None:
    """Run both methods and report the digits on which they agree. Exits with 1 if they disagree.

    Example:
        hexprec verify --example hexagon --rank 1 --digits 20
    """
    from hexprec import verification
    from hexprec.cli.running import for_each_point
    from hexprec.files.records import input_record

    bounded(digits, "digits", 1, MAX_DIGITS)

    def act(request: Request) -> bool:
        check = verification.verify(request.point, request.rank, digits, certify=certify, **request.options)
        agreement = {name: round(found, 1) for name, found in check.agreement.items()}
        summary = {
            "digits": check.required,
            "certified": check.disjoint is not None,
            "passed": check.passed,
            "agreement": agreement,
        }
        summary |= {"unresolved": check.unresolved} if check.unresolved else {}
        print(json.dumps(input_record(request) | request.extras | summary | _VERSIONS) if as_json else check)
        return check.passed

    raise Exit(int(not for_each_point(file, example, given, as_json, act)))
