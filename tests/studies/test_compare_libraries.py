"""Libraries on trial: the report, the shared reference, and runs that resume."""

import json
import pickle

import pytest
from builds import real_library
from typer.testing import CliRunner

from hexprec import HexprecError, batch, compare, evaluate, sample
from hexprec.cli import app
from hexprec.scoring import reference as verdict_reference
from hexprec.studies.compare.outcome import Outcome
from hexprec.studies.compare.report import Summary

BUBBLES = [{"id": n, "invariants": [n], "masses2": [1, 2], "rank": 1} for n in range(1, 13)]
SOFT = {"invariants": [0, 0, 3], "masses2": [0, 0, 0], "rank": 1}


def faithful(point, rank, **options):
    values = evaluate(point, rank, 20, **options).coefficients
    return {"coefficients": {name: {k: complex(x) for k, x in value.items()} for name, value in values.items()}}


def faulty(point, rank):
    """Keeps 5 digits at the last three bubbles, and claims 14."""
    values = faithful(point, rank)
    values["coefficients"]["1"][0] *= 1 + 0.9e-5 * (point.invariants[0] > 9)
    return values | {"error": 1e-14}


def words(report):
    return " ".join((report if isinstance(report, str) else repr(report)).split())


@pytest.fixture
def evaluations(monkeypatch):
    """The points at which a reference is computed."""
    points = []
    monkeypatch.setattr(verdict_reference, "evaluate", lambda p, *a, **k: points.append(p) or evaluate(p, *a, **k))
    return points


def test_the_report_counts_the_tail_and_the_silent_failures():
    comparison = compare(BUBBLES, library=[faithful, faulty], min_digits=10)
    for line in (
        "fewer than 6 digits 0 25%",
        "below 10 digits: its own fault 0 3 of these, with no warning 0 3",
        "error over 10 x its estimate no estimate 3 of 12",
        "FAILED: faulty has 3 points below 10 digits.",
    ):
        assert line in words(comparison)
    assert {(o.library, o.id) for o in comparison.worst(3)} == {("faulty", n) for n in (10, 11, 12)}
    assert all(o.allowed["B1"] > 14 for o in comparison.outcomes)
    assert compare(BUBBLES, library=faithful, min_digits=15).passed


def test_weights_count_by_their_moduli(tmp_path):
    records = [record | {"weight": "-0.9E+01" if record["id"] > 9 else 1} for record in BUBBLES]
    comparison = compare(records, library=faulty)
    assert "median digits 5.0" in words(comparison) and "moduli of the events' weights" in words(comparison)
    assert comparison._summary().tallies["faulty"].fraction_below(6) == 0.75
    comparison.plot(tmp_path / "stability.svg")
    assert "Weighted fraction" in (tmp_path / "stability.svg").read_text()


@pytest.mark.parametrize(
    ("library", "ending"),
    [
        (lambda *_: None, "1 point without a complete answer."),
        (lambda *_: {"coefficients": {}}, "1 point without a complete answer."),
        (lambda *_: 1 / 0, "1 point without a complete answer."),
        (lambda *a: {"coefficients": {"1": faithful(*a)["coefficients"]["1"]}}, "1 point without a complete answer."),
        (lambda *_: {"declined": "too hard"}, "no point judged."),
    ],
)
def test_no_answer_never_passes_even_without_min_digits(library, ending, tmp_path):
    comparison = compare([SOFT], library=library)
    assert not comparison.passed and words(comparison).endswith(ending)
    comparison.plot(tmp_path / "empty.png")


def test_a_pass_says_what_it_does_not_cover():
    def bare(point, rank):
        return {"coefficients": {name: x[0] for name, x in faithful(point, rank)["coefficients"].items()}}

    comparison = compare([SOFT, SOFT | {"powers": [2, 1, 1]}], library=bare, min_digits=12, allow_unjudged=True)
    assert words(comparison).endswith(
        "PASSED: bare has no point below 12 digits, 1 point not judged, poles not checked."
    )


def test_the_options_name_the_conventions_of_functions_only():
    def mine(point, rank):
        return faithful(point, rank, normalization="collier")

    assert "the values of mine look like the measure divided by Gamma" in words(compare([SOFT], library=mine))
    assert compare([SOFT], library=[mine, "paper"], normalization="collier", min_digits=14).passed


def test_libraries_share_one_reference_and_keep_their_names_apart(evaluations):
    comparison = compare([BUBBLES[0]] * 101, library=[faithful, faithful, "paper"])
    assert [o.library for o in comparison.outcomes[:3]] == ["faithful", "faithful (2)", "paper"]
    assert evaluations.count(evaluations[0]) == 101
    assert comparison.outcomes[0].allowed and not comparison.outcomes[-1].allowed


@pytest.mark.parametrize("name", ["values.jsonl", "values.csv"])
@pytest.mark.parametrize("normalization", [None, "none"])
def test_proven_results_need_no_evaluation(name, normalization, tmp_path, evaluations):
    events = list(sample([0, 0, 1, 1, 0], [0, 0, 0, 1, 1], 1, flat=True, rank=2))
    pentagon = {"invariants": [1, 2, 3, 4, 5, -6, -7, -8, -9, -10], "masses2": [1, 2, 3, 4, 5], "rank": 2}
    batch([SOFT, pentagon, *events], certify=True, output=tmp_path / name, normalization=normalization)
    assert compare(tmp_path / name, library=faithful, min_digits=11, rank=1).passed
    assert not evaluations


def test_stored_values_belong_to_the_moved_momenta():
    exact = {"momenta": [[5, 0, 3, 4], [5, 0, 0, -5], [-10, 0, -3, 1]], "masses2": [1, 2, 3], "rank": 1}
    (result,) = batch([exact | {"leg_masses2": [0, 0, 90]}], certify=True)
    rounded = [[5, 0, "3.000000001", 4], [5, 0, 0, -5], [-10, 0, "-3.000000001", 1]]
    result |= {"momenta": rounded, "moved": "1e-10", "moved_momenta": exact["momenta"]}
    assert compare([result], library=faithful, min_digits=15).passed and compare([result], min_digits=29).passed


@pytest.mark.parametrize(
    ("options", "note"), [({"certify": False}, "not proven"), ({"certify": True, "digits": 12}, "12 digits of the 18")]
)
def test_results_that_prove_too_little_are_computed_anew(options, note, caplog):
    (result,) = batch([BUBBLES[0]], **options)
    result["coefficients"]["1"]["0"] = ["1", "0"]
    assert compare([result], library=faithful, min_digits=15).passed and note in caplog.text


def test_a_zero_of_format_1_is_not_trusted():
    box = {"invariants": [0, 0, 0, 0, "1e20", -1], "masses2": ["3e18"] * 4, "rank": 4}
    (result,) = batch([box], certify=True)
    result["coefficients"]["1111"]["0"] = ["0", "0"]
    assert compare([result | {"format": 1}], library=faithful, min_digits=15).passed


def test_a_run_resumes_with_the_same_totals_and_refuses_other_libraries(tmp_path, evaluations):
    path, libraries = tmp_path / "run.jsonl", ["paper", "textbook"]
    whole = compare(BUBBLES, library=libraries, jobs=2, output=path)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:10]))
    assert compare(BUBBLES, library=libraries, output=path).outcomes == whole.outcomes
    assert min(point.invariants[0] for point in evaluations) == 11
    with pytest.raises(HexprecError, match="--library was"):
        compare(BUBBLES, library="textbook", output=path)


def test_the_totals_do_not_grow_with_the_points():
    summary, sizes = Summary(8, 8, 10), []
    for n in range(8000):
        summary.add(Outcome(n, {"B0": n % 16}, {}, f"1e-{n % 9}", [f"hint {n}"], library="mine"))
        summary.add(Outcome(n, {}, {}, error="no value"))
        sizes += [len(pickle.dumps(summary))] if n in (2000, 7999) else []
    assert sizes[1] < 1.01 * sizes[0]


def test_the_command_on_les_houches_events(tmp_path):
    events = []
    for weight, record in enumerate(sample([0, 0, 29929, 15625, 29929], [0] * 5, 2, flat=True), 1):
        rows = []
        for leg, (momentum, mass) in enumerate(zip(record["momenta"], (0, 0, 173, 125, 173), strict=True)):
            e, x, y, z = (f"{float(value) * (1 if leg < 2 else -1):.10e}" for value in momentum)
            rows.append(f"21 {-1 if leg < 2 else 1} 0 0 0 0 {x} {y} {z} {e} {mass} 0 9\n")
        events.append(f"<event>\n5 1 {weight} 100 0.0078 0.118\n{''.join(rows)}</event>\n")
    (tmp_path / "events.lhe").write_text(f'<LesHouchesEvents version="1.0">\n{"".join(events)}</LesHouchesEvents>\n')
    call = ["compare", str(tmp_path / "events.lhe"), "--masses", "0 0 0 173 173", "--rank", "2", "--library", "paper"]
    run = CliRunner().invoke(app, [*call, "--library", "textbook:113", "--json", "--plot", str(tmp_path / "s.png")])
    outcomes = [json.loads(line) for line in run.stdout.splitlines()]
    assert run.exit_code == 0 and (tmp_path / "s.png").exists()
    assert [(o["library"], o["weight"]) for o in outcomes] == [
        (x, w) for w in (1, 2) for x in ("paper", "textbook:113")
    ]
    assert 8 < min(outcomes[0]["digits"].values()) < 17 < min(outcomes[1]["digits"].values())


def test_one_point_from_the_options_shows_both_values():
    call = ["compare", "--library", "paper", "--rank", "2", "--masses2", "4 5 6", "--min-digits", "10"]
    run = CliRunner().invoke(app, [*call, "--invariants", "1 4 9.000001"])
    assert run.exit_code == 1 and "but it gave" in words(run.stdout)
    assert CliRunner().invoke(app, [*call, "--invariants", "1 4 -9"]).exit_code == 0


def test_the_ultraviolet_parts_of_collier():
    records = [{"invariants": [0], "masses2": [0, 0], "rank": 2}, SOFT | {"rank": 4}, BUBBLES[0]]
    comparison = compare(records, library=real_library("collier"), uv=True, min_digits=12)
    assert comparison.passed and not any(outcome.unchecked for outcome in comparison.outcomes)
