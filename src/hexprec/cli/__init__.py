"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import errno
import inspect
import io
import os
import sys
from typing import Annotated

import typer

from hexprec.cli import code, points, studies
from hexprec.cli.help import Commands, GroupedCommand
from hexprec.cli.slips import advice_on
from hexprec.display import printable
from hexprec.errors import CompilerError, HexprecError, InputError
from hexprec.version import __version__

_FULL = errno.ENOSPC, errno.EDQUOT, errno.EFBIG

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _help(command: object) -> tuple[str, str]:
    """A command's docstring as its help. The lines after `Example:` go to the end, and are not wrapped."""
    text, mark, example = (inspect.getdoc(command) or "").partition("Example:")
    return text.strip(), f"\b\n{mark}{example}"


for command in (
    *(points.evaluate, points.reduce, points.verify, points.batch, points.sample),
    *(studies.scan, studies.compare, studies.hunt, studies.plot, code.export, code.link, studies.validate),
):
    text, example = _help(command)
    app.command("eval" if command is points.evaluate else None, cls=GroupedCommand, help=text, epilog=example)(command)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"hexprec {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """One-loop Feynman tensor integrals to any number of digits, by two independent methods.

    Example:
        hexprec eval --example tth --rank 1
    """


text, example = _help(_root)
app.callback(help=text, epilog=example)(_root)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 for success, 1 for a failed check or record, and 2 for a wrong call."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # redirected output is a file that hexprec must read again
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else arguments
    try:
        try:
            app(arguments, prog_name="hexprec")
        finally:
            sys.stdout.flush()
    except SystemExit as end:
        if end.code == 2 and (advice := advice_on(words)):
            print(printable(advice), file=sys.stderr)
        raise
    except HexprecError as error:
        text = f"{error} {advice_on(words)}".rstrip() if isinstance(error, InputError) else str(error)
        lines = text.split("\n") if isinstance(error, CompilerError) else [text]
        print("error: " + "\n".join(map(printable, lines)), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        if not error.filename:  # or Python would try standard output again as it ends
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno in _FULL and not error.filename:
            advice = "Make room and run again; a file given with --output resumes."
            print(f"error: Cannot write the output: {error.strerror}. {advice}", file=sys.stderr)
        elif not isinstance(error, BrokenPipeError):
            print(printable(f"error: {error}"), file=sys.stderr)
        sys.exit(1)
