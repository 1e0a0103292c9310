import json
import subprocess
import sys

import pytest
from support import by_invariants, generic

from hexprec import InputError, Point, scan
from hexprec.cli import studies as command
from hexprec.libraries.loading import load
from hexprec.sampling.examples import example
from hexprec.studies.scan import curve_styles

TTH = [0, 0, 29929, 15625, 29929]


@pytest.mark.parametrize(("approach", "paper", "textbook"), [("pentagon", 0, 3), ("box", 2, 3)])
def test_the_papers_formulas_survive_the_pentagons_gram_zero_but_not_a_boxs(approach, paper, textbook, tmp_path):
    study = scan(approach=approach, decades=9, precisions=[113])
    assert study.loss_per_decade == pytest.approx({("paper", 113): paper, ("textbook", 113): textbook}, abs=0.4)
    assert study.masses_kept and all(step.point.invariants[:5] == tuple(TTH) for step in study.steps)
    assert float(study.steps[-1].distance) == pytest.approx(1e-9, rel=0.1)
    assert len(json.loads(json.dumps(study.to_dict()))["steps"]) == len(study.to_csv().splitlines()) - 1
    study.plot(tmp_path / "scan.pdf")
    assert (tmp_path / "scan.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("point", "approach", "kept"),
    [(example("example3"), "cayley", True), (generic(6), "triangle", True), (generic(3), "triangle", False),
     (by_invariants(generic(4)), "box", True), (generic(4, ["1-1j", "2-1j", "3-2j", "5-1j"]), "cayley", False)],
)  # fmt: skip
def test_scans_reach_every_kind_of_zero(point, approach, kept):
    study = scan(point, approach, rank=1, decades=6, precisions=[53])
    assert (study.masses_kept, float(study.steps[-1].distance)) == (kept, pytest.approx(1e-6, rel=0.1))


def test_a_physical_pentagon_reaches_its_own_cayley_zero_where_the_papers_formulas_lose_digits():
    study = scan(approach="cayley", rank=2, decades=8, precisions=[113])
    assert study.target == "Cayley determinant of lines 1,2,3,4,5"
    assert study.steps[-1].point.momenta == example("tth").momenta
    assert study.loss_per_decade["paper", 113] > 0.7


@pytest.mark.parametrize(("legs", "approach"), [(2, "cayley"), (3, "triangle"), (4, "box"), (6, "pentagon")])
def test_the_default_approach_exists_for_the_points_legs(legs, approach):
    assert scan(generic(legs), rank=1, decades=3, precisions=[53]).approach == approach


def test_lines_alone_name_the_approach_and_impossible_scans_are_refused():
    assert scan(lines=[1, 2, 3, 5], rank=0, decades=3, precisions=[53]).approach == "box"
    for point, options, message in [
        (generic(1), {}, "tadpole"),
        (generic(4), {"approach": "pentagon"}, "no pentagon"),
        (generic(4), {"precisions": []}, "at least one"),
        (generic(4), {"libraries": "papre"}, "papre"),
    ]:
        with pytest.raises(InputError, match=message):
            scan(point, **options)


def test_the_best_switch_keeps_the_digits_that_it_promises_and_no_other_keeps_many_more():
    def run(*libraries):
        return scan(generic(4), rank=3, decades=8, precisions=[53], libraries=libraries)

    study = run("expansion:order=1", "expansion:order=4")
    low, high = study.switches["expansion1", 53], study.switches["expansion4", 53]
    assert low.distance < high.distance and low.fewest_without == 0 < low.fewest < high.fewest - 1
    for step in study.steps:
        assert (step.digits["expansion1", 53] > step.digits["paper", 53]) == (step.distance < low.distance)
    assert json.loads(json.dumps(study.to_dict()))["switches"]["expansion1_53"]["fewest"] == round(low.fewest, 2)
    assert f"keeps {low.fewest:.1f} digits" in " ".join(repr(study).split())
    tried = run(*(f"expansion:order=1:threshold={low.threshold * factor / 1000}" for factor in (1000, 1, 10**6)))
    best, *others = (min(step.digits[curve] for step in tried.steps) for curve in tried.switches)
    assert best >= low.fewest > max(others) + 1


def test_an_expansion_that_cannot_help_is_said_not_to_overtake():
    study = scan(rank=2, decades=4, precisions=[53], libraries="expansion")
    assert study.switches == {("expansion", 53): None} and "does not overtake" in repr(study)


def test_other_libraries_are_drawn_beside_the_schemes_also_where_they_fail_or_decline(tmp_path):
    def fragile(point, rank):
        size = abs(float(point.gram_determinant))
        if size < 1:
            raise ValueError("too small")
        return {"declined": "the point is too easy"} if size > 300 else load("paper").answer(point, rank).values

    seen = []
    libraries = [fragile, lambda *both: fragile(*both), lambda *both: fragile(*both), "paper", "paper:64"]
    options = {"rank": 1, "decades": 7, "precisions": [53], "libraries": libraries}
    study = scan(generic(4), **options, progress=lambda steps: (seen.append(step) or step for step in steps))
    curves = list(study.steps[0].digits)
    assert len(curves) == 6 and curves[-1] == ("paper", 64) and len(seen) == len(study.steps)
    column = [step.digits[curves[2]] for step in study.steps]
    assert column[0] is None and column[-1] == 0 and study.steps[3].digits["paper", 53] in column
    assert "too small" in " ".join(study.notes) and "too easy" in " ".join(study.notes)
    assert study.to_csv().splitlines()[1].count(",,") >= 1
    study.plot(tmp_path / "scan.png")


def test_any_number_of_curves_look_different():
    curves = [(name, bits) for name in ["paper", "textbook", *"abcdefghijkl"] for bits in range(50, 57)]
    assert len({repr(sorted(look.items())) for look in curve_styles(curves).values()}) == len(curves)


def test_the_command_takes_libraries_and_keeps_its_csv_clean():
    point = ["--invariants", "1 4 12", "--masses2", "2 3 7", "--rank", "2", "--decades", "7", "--precisions", ""]
    arguments = ["scan", *point, "--library", "paper", "--library", "expansion:order=2", "--csv"]
    run = subprocess.run([sys.executable, "-m", "hexprec", *arguments], capture_output=True, text=True, check=True)
    assert run.stdout.splitlines()[0] == "distance,paper_53,expansion2_53" and "expansion2_53 has more" in run.stderr


def test_a_terminal_shows_the_progress(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("hexprec.display._QUIET_SECONDS", -1)
    assert list(command._with_bar([1, 2])) == [1, 2] and "100%" in capsys.readouterr().err


def test_a_poor_expansion_says_why():
    point = Point.from_invariants([0, 0, 15625, 8315, 250000, -40000], masses=[173] * 4)
    notes = scan(point, precisions=[], libraries="expansion", decades=9).notes
    assert "divides by the Cayley determinant of lines 1,2,3,4" in notes[-1]


def test_one_record_of_a_file_is_picked(tmp_path):
    (path := tmp_path / "points").write_text('{"masses2": [1]}\n{"masses2": [2]}\n')
    assert command._start(str(path), None, {}, 2).point.m2 == (2,)
    with pytest.raises(InputError, match="fewer than 3"):
        command._start(str(path), None, {}, 3)
