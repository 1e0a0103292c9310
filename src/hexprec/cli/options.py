"""The arguments and options that several commands share."""

import inspect
import os
from collections.abc import Callable, Collection
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Argument, Option

from hexprec.errors import InputError, optional
from hexprec.fields import FIELDS, INPUT_FIELDS, Field, Kind, option_name
from hexprec.limits import chosen

Command = Callable[..., None]
DETERMINANTS = "pentagon, box or triangle for a Gram determinant, or cayley."


def figure_path(path: str | None) -> str | None:
    """The path, or an error now if no figure could be saved there once the work is done."""
    from hexprec.cli.reporting import say
    from hexprec.runs.output import writable

    if path is not None:
        kinds = optional("matplotlib.backend_bases").FigureCanvasBase.get_supported_filetypes()
        chosen(Path(writable(path)).suffix[1:].lower() or "png", "The suffix of a figure", kinds)
        if os.path.isfile(path):
            say("note", f"{path} exists already, and the new figure will replace it.")
    return path


File = Annotated[str, Argument(help="JSON, CSV, events, four-vectors or a formula; - is standard input.")]
MaybeFile = Annotated[str | None, Argument(help="Points or a formula; - is standard input.")]
Example = Annotated[str | None, Option(help="A built-in point: hexagon, example1, example2, example3 or tth.")]
Digits = Annotated[int, Option(help="The correct digits of each value.")]
Method = Annotated[str, Option(help="reduction, or the independent and slower direct.")]
Certify = Annotated[bool, Option("--certify", help="Prove the digits with ball arithmetic.")]
Json = Annotated[bool, Option("--json", help="Print JSON for programs.")]
AsCsv = Annotated[bool, Option("--csv", help="Print CSV.")]
DeterminantLines = Annotated[
    str | None, Option(help="The propagators that form the determinant, counted from 1.  [default: any that work]")
]
Plot = Annotated[
    str | None, Option(metavar="PATH", callback=figure_path, help="Write a figure, such as a PDF or a PNG.")
]

GivenFields = dict[str, object]
"""What the options say about the points, as fields of a record."""


class Running(NamedTuple):
    """The options of a run over many records."""

    jobs: Annotated[int, Option(help="The number of worker processes.")] = 1
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None
    timeout: Annotated[float | None, Option(metavar="SECONDS", help="Give up a record that takes longer.")] = None
    output: Annotated[
        str | None, Option(metavar="PATH", help="Write to this file, and resume if it exists; - is standard output.")
    ] = None
    retry: Annotated[bool, Option("--retry", help="Try the records again that failed in --output.")] = False


def _option(field: Field, hidden: bool) -> object:
    """The type of a field's option. One that is not given is None, so that a record's own value can count."""
    option = partial(Option, hidden=hidden)
    if field.kind is Kind.SWITCH:
        return Annotated[bool | None, option(option_name(field.name), help=field.help)]
    text = field.help if field.default is None else f"{field.help}  [default: {field.default}]"
    if field.kind is Kind.PARAMETERS:
        return Annotated[list[str] | None, option("--set", "--parameters", metavar="NAME=VALUE", help=text)]
    if field.kind in (Kind.TEXTS, Kind.VECTORS):
        return Annotated[list[str] | None, option(metavar="LIST", help=text)]
    return Annotated[(int if field.kind is Kind.WHOLE else str) | None, option(help=text)]


def shared(without: Collection[str] = (), hidden: Collection[str] = ()) -> Callable[[Command], Command]:
    """Let a command's parameters `given: GivenFields` and `running: Running` stand for all of their options.

    The command gets no option for the fields in `without`, nor for those that it declares itself.
    The `hidden` ones do not apply to it. Its help leaves them out, but a script that gives them still runs.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command, eval_str=True).parameters
        about = {name: _option(FIELDS[name], name in hidden) for name in INPUT_FIELDS if name not in {*without, *own}}
        keyword = inspect.Parameter.KEYWORD_ONLY
        groups = {
            "given": [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in about.items()],
            "running": list(inspect.signature(Running).parameters.values()),
        }
        parameters = [each.replace(kind=keyword) for name in own for each in groups.get(name, [own[name]])]

        @wraps(command)
        def call(**values: object) -> None:
            if "given" in own:
                values["given"] = fields(**{name: values.pop(name) for name in about})
            if "running" in own:
                values["running"] = Running._make(map(values.pop, Running._fields))
            command(**values)

        call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return call

    return decorate


def fields(**options: object) -> GivenFields:
    """The options that were given, as fields of a record. A repeated option gives one list."""
    from hexprec.readers.reading import formula_in
    from hexprec.runs.job import defaults_of

    if os.path.splitext(text := str(options.get("expression") or ""))[1] and os.path.isfile(text):
        options["expression"] = formula_in(text)
    texts = {name: "; ".join(value) or None if isinstance(value, list) else value for name, value in options.items()}
    return defaults_of({name: value for name, value in texts.items() if value is not False})


def whole_numbers(text: str | None, name: str) -> list[int] | None:
    try:
        return None if text is None else [int(item) for item in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{name} must be whole numbers, not {text!r}.") from None


def only_one(values: list[str] | None, name: str, advice: str) -> str | None:
    """The value of an option that one might expect to take several."""
    if values and len(values) > 1:
        raise InputError(f"{name} is given {len(values)} times, but can be used only once. {advice}")
    return values[0] if values else None


def exclusive(csv: bool, as_json: bool) -> None:
    if csv and as_json:
        raise InputError("Give only one of --csv and --json.")
