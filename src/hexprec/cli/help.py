"""The layout of `--help`: options in groups, and each command's whole description."""

from __future__ import annotations

from typing import Any

from typer.core import TyperCommand, TyperGroup

from hexprec.fields import Role, names

_OWN = "Options"
_GROUPS = {
    _OWN: (),
    "The point or the formula": ("example", "event", *names(Role.POINT), "parameters"),
    "Other kinds of integral": names(Role.INTEGRAL),
    "Long runs": ("jobs", "scheduler", "timeout", "retry"),
    "Output": ("as_json", "csv", "flat_table", "output", "plot", "tests", "notation", "worst"),
}
"""The names of the parameters under each heading. Any that is not listed is one of the command's own options."""


def _heading(name: str) -> str:
    return next((heading for heading, listed in _GROUPS.items() if name in listed), _OWN)


class GroupedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:  # typer has moved these classes between its versions
        sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in ("Arguments", *_GROUPS)}
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                is_argument = parameter.param_type_name == "argument"
                sections["Arguments" if is_argument else _heading(parameter.name or "")].append(row)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


class Commands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, (x.help or "").partition("\n\n")[0]) for name, x in self.commands.items()])
