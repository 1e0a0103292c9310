"""Fills in what the manual takes from the code, where a page has a comment such as `<!-- commands -->`.

A part that ends in `<!-- end -->` also stands in the Markdown file. `python docs/generated.py` writes those anew.
"""

import inspect
import re
from pathlib import Path

from sphinx.pycode import ModuleAnalyzer
from sphinx.util.logging import getLogger
from typer.main import get_command

import hexprec
from hexprec import limits
from hexprec.cli import app as cli
from hexprec.fields import FIELDS, INPUT_FIELDS, Role, names, option_name

API = {
    "Points and values": "Point evaluate evaluate_integral Result Laurent verify Verification",
    "Formulas": "expression integral Expression d eps reduce reduce_integral Reduction",
    "Many points": "sample batch compare hunt scan",
    "Errors": "HexprecError InputError SingularityError PrecisionError HexprecWarning",
}
RETURNED = "compare.comparison.Comparison compare.outcome.Outcome hunt.hunting.Hunt hunt.hunting.Finding scan.Scan"
RETURNED += " scan.Step scan.Switch"


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def prose(text):
    """A help text as Markdown, with what it quotes as code."""
    text = re.sub(r"\s*\[default: (.*?)\]", r" Default: \1.", text)
    return re.sub(r"(?<!\w)'(.*?)'(?!\w)", lambda quoted: f"`{quoted[1] or repr('')}`", text)


def commands():
    sections = []
    for name, command in get_command(cli).commands.items():
        rows, fields = [], []
        for option in (option for option in command.params if not option.hidden):
            flags = " / ".join(f"`{flag}`" for flag in (*option.opts, *option.secondary_opts))
            if option.name in INPUT_FIELDS and option.help.startswith(FIELDS[option.name].help):
                fields.append(f"`{option.opts[0]}`")
                continue
            default = "" if option.default is None or option.default is False else f" Default: {option.default}."
            rows.append((flags if flags[1] == "-" else "FILE", prose(option.help) + default))
        example = inspect.cleandoc(command.epilog.partition("Example:")[2])
        sections += [f"## {name}", command.help, f"```sh\n{example}\n```", table(("Option", "Meaning"), rows)]
        sections += [f"It also takes the [fields](fields.md#input) {', '.join(fields)}."] * bool(fields)
    return "\n\n".join(sections)


def input_fields():
    rows = (
        (f"`{name}`", f"`{option_name(name)}`", prose(field.help), f"`{field.default}`" * (field.default is not None))
        for name, field in FIELDS.items()
        if name in INPUT_FIELDS
    )
    return table(("Field", "Option", "Meaning", "Default"), rows)


def result_fields():
    rows = ((f"`{name}`", prose(FIELDS[name].help)) for name in names(Role.VALUE, Role.RESULT))
    return table(("Field", "Meaning"), rows)


def limit_table():
    comments = ModuleAnalyzer.for_module(limits.__name__).find_attr_docs()
    rows = ((" ".join(comments["", name]), f"{x:,}") for name, x in vars(limits).items() if name.startswith("MAX_"))
    return table(("Quantity", "Limit"), rows)


def documented(path):
    """The directive of autodoc for a public name. Users never build a class themselves, so it shows no signature."""
    module, _, name = path.rpartition(".")
    item = getattr(__import__(module, fromlist=[name]), name)
    if isinstance(item, hexprec.Expression):
        return f".. py:data:: {path}\n\n   The expression `{item}`."
    if not inspect.isclass(item):
        return f".. autofunction:: {path}"
    return f".. autoclass:: {path}()\n   :members:"


def api():
    assert {name for group in API.values() for name in group.split()} == {*hexprec.__all__} - {"__version__"}
    groups = {title: [documented(f"hexprec.{name}") for name in group.split()] for title, group in API.items()}
    groups["What the studies return"] = [documented(f"hexprec.studies.{path}") for path in RETURNED.split()]
    for module in "hexprec.testing", "hexprec.looptools", "hexprec.hexagon":
        groups[module] = [f".. automodule:: {module}\n   :members:"]
    return "\n".join(f"## {title}\n```{{eval-rst}}\n" + "\n\n".join(parts) + "\n```" for title, parts in groups.items())


def without_private_parts(app, what, name, item, options, signature, returns):
    return signature and re.sub(r", _\w+=None", "", signature), returns


def only_with_own_words(app, what, name, item, skip, options):
    return skip or str(getattr(item, "__doc__", "")).startswith("Alias for field") or None


def with_tables(text):
    tables = {"input fields": input_fields, "result fields": result_fields, "limits": limit_table}
    return re.sub(r"(?s)(<!-- ([a-z ]+) -->).*?(<!-- end -->)", lambda x: f"{x[1]}\n\n{tables[x[2]]()}\n\n{x[3]}", text)


def fill(app, page, source):
    def contents():
        return "\n".join(
            f"```{{toctree}}\n:hidden:\n:caption: {part.capitalize().replace('-', ' ')}\n"
            + "".join(f"{part}/{name}\n" for name in pages.split())
            + "```"
            for part, pages in app.config.contents.items()
        )

    if with_tables(source[0]) != source[0]:
        getLogger(__name__).warning("A table is out of date: run python docs/generated.py.", location=page)
    parts = {"contents": contents, "commands": commands, "api": api}
    text = re.sub(f"<!-- ({'|'.join(parts)}) -->", lambda comment: parts[comment[1]](), source[0])
    text = re.sub(r"```csv\b", "```text", text)
    source[0] = re.sub(r"```(\w+) file=(\S+)", r"```{code-block} \1\n:caption: \2\n", text)


def setup(app):
    app.add_config_value("contents", {}, "env")
    app.connect("source-read", fill)
    app.connect("autodoc-process-signature", without_private_parts)
    app.connect("autodoc-skip-member", only_with_own_words)


if __name__ == "__main__":
    for path in Path(__file__).parent.rglob("*.md"):
        path.write_text(with_tables(path.read_text("utf-8")), "utf-8")
