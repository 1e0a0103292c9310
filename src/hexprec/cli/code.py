"""The commands that give code to other programs: export and link."""

from __future__ import annotations

import os
from typing import Annotated

from typer import Argument, Option

from hexprec.cli import options as o
from hexprec.errors import InputError
from hexprec.fields import INPUT_FIELDS


@o.shared(without=set(INPUT_FIELDS) - {"expression", "parameters", "mu2", "normalization"})
def export(
    *,
    file: Annotated[str | None, Argument(help="A formula, in place of --expression.")] = None,
    given: o.GivenFields,
    output: Annotated[str, Option(metavar="PATH", help="The file to write: its suffix is .c, .f90 or .py.")],
    name: Annotated[str | None, Option(help="The name of the function.  [default: that of the output]")] = None,
    arguments: Annotated[
        str | None, Option(help="The symbols in their order, such as 's, m'.  [default: alphabetical, capitals first]")
    ] = None,
    complex_: Annotated[str, Option("--complex", help="The arguments that are complex, such as 'y, z'.")] = "",
    tests: Annotated[str | None, Option(metavar="FILE", help="Write proven values at hard points, as CSV.")] = None,
) -> None:
    """Write an expression as C, Fortran or Python that has 12 digits everywhere. The code is tried first.

    Example:
        hexprec export --expression "B0[s, m^2, m^2]" --arguments "s, m" --output bubble.c
    """
    from hexprec.cli.reporting import say, saying_warnings, with_formula
    from hexprec.export import exporting
    from hexprec.records.columns import Entry
    from hexprec.records.request import parse
    from hexprec.symbolic.expression import Expression, definition_of

    language, given = exporting.language_of(output), with_formula(file, given)
    if "expression" not in given:
        raise InputError("Give an --expression, or a FILE that holds one.")
    paths = [output, *filter(None, [tests]), *([exporting.core_path(output)] if language == "fortran" else [])]
    if len(set(map(os.path.abspath, paths))) < len(paths):
        raise InputError(f"--tests names {tests}, but the code goes there. Take another name for the table.")
    for path in paths:
        exporting.require_replaceable(path)
    with saying_warnings():
        request = parse(Entry(0, {}), given)
        for note in request.notes:
            say("note", note)
        assert isinstance(request.subject, Expression)
        name = os.path.splitext(os.path.basename(output))[0] if name is None else name
        found = exporting.exported(definition_of(request.subject), language, name, arguments, complex_)
    for path, text in exporting.files_of(found, output, tests).items():
        exporting.write(path, text)
    code = " and ".join(path for path in paths if path != tests)
    table = f", and the test values to {tests}" if tests else ""
    print(f"Wrote {name}({', '.join(found.source.arguments)}) and its poles to {code}{table}.\n{found.trial}")


def link(
    quad: Annotated[
        bool, Option("--quad", help="Turn the Fortran program's doubles into quadruple precision.")
    ] = False,
    looptools: Annotated[
        bool, Option("--looptools/--no-looptools", help="Stand in for LoopTools, or give only hexprec's own functions.")
    ] = True,
    f2c: Annotated[bool, Option("--f2c", help="For Fortran that is compiled with -ff2c.")] = False,
) -> None:
    """Print the flags that link a C or Fortran program to hexprec. A program for LoopTools needs no change.

    Example:
        gfortran main.F $(hexprec link)
    """
    from hexprec.link.build import Variant, flags

    print(*flags(Variant(quad, f2c, looptools)))
