"""Hypothesis profiles, checks that hold for every test, and a way to run commands."""

import flint
import mpmath
import pytest
from hypothesis import HealthCheck, Phase, settings

from hexprec.cli import main

settings.register_profile(
    "quick",
    max_examples=12,
    derandomize=True,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    phases=set(Phase) - {Phase.explain},
)
settings.register_profile("deep", settings.get_profile("quick"), max_examples=150, derandomize=False, print_blob=True)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def precision_is_left_alone():
    before = flint.ctx.prec, flint.ctx.cap, mpmath.mp.prec
    yield
    assert (flint.ctx.prec, flint.ctx.cap, mpmath.mp.prec) == before


@pytest.fixture
def run(capsys):
    """A command's exit status, output and messages."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return stop.value.code, *capsys.readouterr()

    return run


def pytest_terminal_summary(terminalreporter):
    """Sum up the comparisons of the two methods."""
    reports = terminalreporter.stats.get("passed", [])
    digits = [value for report in reports for name, value in report.user_properties if name == "agreement"]
    if digits:
        terminalreporter.write_line(
            f"reduction and direct method: {len(digits)} points with overlapping balls, fewest digits {min(digits):.1f}"
        )
