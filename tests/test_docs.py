"""Runs the examples of the README and the manual, each page in an empty folder.

A `console` block holds commands after `$ `, and a `pycon` block a Python session; `...` stands for any
output. A block marked `file=NAME` is saved under that name. The README's `sh` blocks are run by `.ci/run`.
"""

import doctest
import os
import re
import runpy
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import hexprec

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
FAILING = re.compile(r"^(error|FAILED): |: \d+ findings? below", re.MULTILINE)


def shell(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")} | {"PATH": path}
    return subprocess.run(
        command, shell=True, text=True, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )


def check(command, expected):
    run = shell(command)
    assert doctest.OutputChecker().check_output(expected, run.stdout, FLAGS), f"{command}\n{run.stdout}"
    assert bool(run.returncode) == bool(FAILING.search(expected)), f"{command} exits with {run.returncode}"


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[pytest.mark.slow] if page.parent.name in ("start", "how-to") else [])
        for page in PAGES
        if re.search("```(console|pycon)", page.read_text("utf-8"))
    ],
)
def test_examples(page, tmp_path, monkeypatch):
    for compiler in re.findall(r"(?m)^\$ (gcc|gfortran) ", page.read_text("utf-8")):
        if not shutil.which(compiler):
            pytest.skip(f"the examples of {page.name} need {compiler}")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, text in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).write_text(text, "utf-8")
        elif language == "console":
            for command, expected in COMMAND.findall(text):
                check(command, expected)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(session, clear_globs=False).failed == 0
            names = session.globs
        else:
            assert language in ("sh", "text"), "an example that nothing runs"


def test_the_first_command_prints_what_the_readme_shows():
    (_, _, command), (_, _, output), *_ = BLOCK.findall(PAGES[0].read_text("utf-8"))
    check(command.rpartition(".venv/bin/")[2], output)


def test_links_lead_somewhere_and_the_index_lists_every_page():
    links = {
        page: {
            (page.parent / link).resolve() for link in re.findall(r"\]\(([\w./-]+\.\w+)[#)]", page.read_text("utf-8"))
        }
        for page in PAGES
    }
    assert [link for found in links.values() for link in found if not link.exists()] == []
    index = ROOT / "docs/index.md"
    assert {page.resolve() for page in PAGES[1:] if page != index} <= links[index]


def test_the_citation_names_this_version():
    assert f"\nversion: {hexprec.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.slow
def test_the_figure_of_the_scans_can_be_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(hexprec, "scan", partial(hexprec.scan, decades=3))
    monkeypatch.setattr(sys, "argv", ["scan.py", str(tmp_path / "scan.png")])
    runpy.run_path(ROOT / "docs/figures/scan.py", run_name="__main__")
    assert (tmp_path / "scan.png").read_bytes().startswith(b"\x89PNG")
