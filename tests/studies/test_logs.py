"""Logs in the formats of LoopTools and COLLIER, written here from hexprec's own values."""

import json
import math
import re

import pytest

from hexprec import Point, batch, compare, evaluate

BUBBLE, TRIANGLE = Point.from_invariants([7], [1, 2]), Point.from_invariants([1, 2, 30], [3, 4, 5])
SOFT = Point.from_invariants([2, 30, 2], [0, 2, 2])


def looptools(point, mu2=1, delta=0, spoil=None):
    letter, point = "abc"[point.legs - 1], Point.from_invariants(point.invariants, point.masses2, mu2)
    names = [["p"], ["p1", "p2", "p1p2"]][point.legs - 2] + ["m1", "m2", "m3"]
    lines = [f" {letter.upper()}coeff           1"]
    lines += [f"   {name:6}=   {float(x):.16f}" for name, x in zip(names, (*point.invariants, *point.masses2))]  # noqa: B905
    for rank in range(4):
        for name, value in evaluate(point, rank, 20, uv=True).coefficients.items():
            terms = [complex(value[0] + delta * value.uv), complex(value[-1])]
            terms[0] *= 1.001 if name == spoil else 1
            lines += [
                f" {2 * letter}{name}{k} = ({z.real:.17E},{z.imag:.17E})"
                for k, z in zip(("", ":1"), terms, strict=True)
                if z
            ]
    return "\n".join([*lines, " " + "=" * 52, ""])


def collier(point, spoil=(), delta=0.0):
    lines = [
        " C difference NO.      1",
        " C integral with rank 1 of  2",
        " muUV2    4.0",
        " muIR2    1.0",
        f" deltaUV {delta}",
    ]
    names = "p10", "p21", "p20", "m02", "m12", "m22"
    lines += [
        f" {n}=dcmplx( {float(x)}D+00 , 0.0D+00 )"
        for n, x in zip(names, (*point.invariants, *point.masses2), strict=True)
    ]
    for name, indices in {"0": "0,0,0", "12": "0,1,1", "00": "1,0,0"}.items():
        value = evaluate(point, len(name) * (name != "0"), 20, uv=True, normalization="collier").coefficients[name]
        for branch in "COLI", "DD  ":
            z = complex(value[0] + (delta + math.log(4)) * value.uv) * (
                1.001 if branch.strip() in spoil and name == "12" else 1
            )
            lines.append(f" {branch}: C({indices}) = ({z.real:.16E} , {z.imag:.16E} )")
    return "\n".join([*lines, ""])


@pytest.fixture
def log(tmp_path):
    def write(*parts):
        (tmp_path / "log").write_text("".join(parts))
        return tmp_path / "log"

    return write


def test_each_distinct_integral_is_one_record_among_the_programs_own_output(log):
    chatter = " p1 = 5 0 0 5\n m1 = 3\n" * 6000
    path = log(chatter, " env LTMUDIM =  9.0\n", looptools(BUBBLE), chatter, looptools(TRIANGLE), looptools(BUBBLE))
    results = list(batch(path, digits=5))
    assert [(r["invariants"], r["mu2"]) for r in results] == [(["7"], "9"), (["1", "2", "30"], "9")]
    assert len({result["id"] for result in results}) == 2 and next(batch(path, mu2=4))["mu2"] == "4"


@pytest.mark.parametrize("spoil", ["0", "1", "00", "001"])
@pytest.mark.parametrize("settings", [{}, {"mu2": 7.5}, {"mu2": 7.5, "delta": 3}])
@pytest.mark.parametrize("point", [BUBBLE, TRIANGLE], ids=["B", "C"])
def test_no_hidden_setting_excuses_a_wrong_value(log, point, settings, spoil):
    others = [looptools(Point.from_invariants([s], [2, 3]), **settings) for s in (-1, 40)]
    for at in range(3):
        right, wrong = ([*others[:at], looptools(point, spoil=x, **settings), *others[at:]] for x in (None, spoil))
        assert compare(log(*right), min_digits=12).passed
        statuses = [outcome.status for outcome in compare(log(*wrong), min_digits=5).outcomes]
        assert statuses == ["failed" if k == at else "passed" for k in range(3)]


def massless(*shifts):
    """Bubbles whose values are all shifted as by a scale."""
    return [looptools(Point.from_invariants([-k], [0, 0]), math.exp(x)) for k, x in enumerate(shifts, 2)]


@pytest.mark.parametrize(
    ("shifts", "options", "expected"),
    [
        ((0.7, -0.001), {"mu2": 1}, "ff"),
        ((0.7, -0.001), {}, "ff"),
        ((0.7, 0.7), {}, "pp"),
        ((0.7, 0.7), {"mu2": 1}, "ff"),
        ((0.7, 0.7), {"strict": True}, "ff"),
        ((0.7,), {}, "n"),
        ((0, 0.7, 0, 0.7), {}, "pfpf"),
        ((0.7, 0.7, 0.700001, 0.7, 2.5, 2.5, 0), {}, "ppfpppp"),
    ],
)
def test_a_fit_is_one_constant_for_a_run_of_calls(log, shifts, options, expected):
    found = compare(log(*massless(*shifts)), min_digits=8, **options)
    assert "".join(outcome.status[0] for outcome in found.outcomes) == expected
    assert (
        found.passed
        == (expected == "pp")
        == ("2 points passed only with fitted settings, which" in " ".join(str(found).split()))
    )


@pytest.mark.parametrize("stated", [" env LTMUDIM =  1.0\n env LTDELTA = 0.0\n", " env LTMUDIM =  1.0\n"])
def test_a_setting_that_the_log_states_is_not_fitted(log, stated):
    found = compare(log(stated, *massless(0.7, 0.7)), min_digits=8)
    assert not found.passed and "not the scale that was given" in found.outcomes[0].hints[0]


def test_the_report_gives_the_setting_that_the_values_fit(log):
    path = log(looptools(BUBBLE, 8315.25), looptools(SOFT, 8315.25))
    assert compare(path, min_digits=12).passed
    assert "--mu2 8315.25" in str(compare(path)) and "fit" not in str(compare(path, mu2="8315.25"))
    assert "delta = 3." in str(compare(log(looptools(SOFT, delta=3))))


def test_a_wrong_infrared_value_beside_its_right_pole_fails(log):
    assert not compare(log(looptools(SOFT, spoil="0")), min_digits=5).passed


def test_a_value_that_is_left_out_is_zero_and_nan_is_a_fault(log):
    lines = looptools(TRIANGLE).splitlines(keepends=True)
    assert compare(log(*(x for x in lines if "cc12 " not in x)), min_digits=5).outcomes[0].fault
    assert compare(log(*(" cc12 = (NaN,NaN)\n" if "cc12 " in x else x for x in lines))).outcomes[0].fault


def test_the_rank_limits_what_is_judged(log):
    assert compare(log(looptools(TRIANGLE, spoil="112")), rank=2, min_digits=12).passed


@pytest.mark.parametrize(
    ("spoil", "said"), [((), "both"), (("DD",), "only COLI"), (("COLI",), "only DD"), (("COLI", "DD"), "neither")]
)
def test_which_branch_of_collier_is_right(log, spoil, said):
    found = compare(log(collier(TRIANGLE, spoil, delta=2.0)), min_digits=10)
    assert [o.library for o in found.outcomes if o.fault] == list(spoil) and said in found.outcomes[0].hints[0]


def test_a_run_resumes_and_is_made_anew_for_other_digits(log, tmp_path, run):
    path = log(looptools(BUBBLE), looptools(TRIANGLE, spoil="1"))
    for digits, status in ("2", 0), ("2", 0), ("5", 1):
        code, out, _ = run("compare", path, "--min-digits", digits, "--jobs", 2, "--json", "--output", tmp_path / "out")
        lines = list(map(json.loads, out.splitlines()))
        assert (code, ["fault" in line for line in lines]) == (status, [False, bool(status)])


def test_a_log_without_integrals_says_what_to_do(log):
    assert "LTDEBUG=31" in next(batch(log(" env LTDEBUG =   0\n")))["error"]


def test_madloops_scale_is_read(log):
    path = log(" ===== EPS #  1  =====\n mu_r    =   91.5\n 1 5 0 0 5 0\n 2 5 0 0 -5 0\n 3 10 0 0 0 10\n")
    assert next(batch(path, masses=[1, 1, 1]))["mu2"] == "8372.25"


def test_a_repeat_with_other_values_is_judged_too(log):
    path = log(looptools(TRIANGLE), looptools(TRIANGLE), looptools(TRIANGLE, spoil="0"))
    assert [(o.id, bool(o.fault)) for o in compare(path).outcomes] == [("line 1", False), ("line 1", True)]
    assert len(list(batch(path, digits=3))) == 1


def test_an_undefined_value_is_a_fault_where_nothing_diverges(log):
    lines = (" cc1 = (9.99E+122,9.99E+122)" if "cc1 " in x else x for x in looptools(TRIANGLE).splitlines())
    assert not compare(log("\n".join(lines)), min_digits=5).passed


def statuses(path, **options):
    return [outcome.status for outcome in compare(path, **{"min_digits": 8} | options).outcomes]


def test_an_undefined_value_is_not_judged_where_something_diverges(log):
    assert statuses(log(re.sub(r" cc00 = .*", " cc00 = (9.99E+122,9.99E+122)", looptools(SOFT)))) == ["not judged"]


def test_derivatives_at_a_threshold_are_not_judged(log):
    block = looptools(Point.from_invariants([4], [1, 1])).replace(" ====", " dbb00 = (12345.0,0.0)\n ====", 1)
    assert statuses(log(block)) == ["not judged"]


def test_ranks_that_a_log_lacks_are_zeros_if_they_are_asked_for(log):
    path = log(re.sub(r" cc\d\d.*\n", "", looptools(TRIANGLE)))
    assert statuses(path, rank=2) == ["failed"] and statuses(path, rank=1) == ["passed"]
    assert "values of higher rank not checked" in " ".join(str(compare(path, min_digits=8)).split())


def test_a_repeat_under_other_settings_is_judged_too(log):
    path = log(" env LTDELTA = 0.0\n", looptools(BUBBLE), " env LTDELTA = 5.0\n", looptools(BUBBLE))
    assert statuses(path) == ["passed", "failed"]


def bubbles(*invariants):
    return [Point.from_invariants([s], [2, 3]) for s in invariants]


def test_the_error_of_a_small_value_is_not_taken_for_the_scale(log):
    first, *others = bubbles(-1, -5, 40)
    mu2 = math.exp(1e-7 - complex(evaluate(first).coefficients["0"][0]).real)
    path = log(looptools(first, mu2, spoil="0"), *(looptools(point, mu2) for point in others))
    assert statuses(path) == ["failed", "passed", "passed"]


@pytest.mark.parametrize("delta", [250.7, 5e-10, 3 + 5e-10])
def test_beside_a_given_scale_only_a_whole_delta_is_fitted(log, delta):
    path = log(*(looptools(point, delta=delta) for point in bubbles(-1, -5)))
    assert statuses(path, mu2=1, min_digits=13) == ["failed"] * 2


def test_a_stored_fit_is_dropped_once_the_scale_is_given(log, tmp_path):
    path, output = log(*(looptools(point, mu2=2) for point in bubbles(-1, -5))), tmp_path / "out.jsonl"
    assert statuses(path, output=output) == ["passed"] * 2
    assert statuses(path, output=output, mu2=1) == ["failed"] * 2


def test_right_infrared_calls_refute_a_shift_of_the_calls_around_them(log):
    first, last = (looptools(point, delta=0.7) for point in bubbles(-1, -5))
    assert statuses(log(first, looptools(SOFT), last)) == ["failed", "passed", "failed"]


def test_colliers_tensors_are_judged_by_their_components(log):
    point = Point.from_momenta([[5, 0, 0, 5], [5, 1, 0, -5]], [3, 4, 5])
    lines = [" TNten with N = 3, difference NO.  1", " muUV2 1.0", " muIR2 1.0"]
    lines += [f" MomVec(0, 1) = dcmplx( {x}.0D+00 , 0.0D+00 )" for x in (5, 0, 0, 5, 10, 1, 0, 0)]
    lines += [f" MomInv ( 1)  = dcmplx( {x}.0D+00 , 0.0D+00 )" for x in point.invariants]
    lines += [f" masses2( 0)  = dcmplx( {x}.0D+00 , 0.0D+00 )" for x in point.masses2]
    z = complex(evaluate(point, 2).components["01"])
    lines += [
        f" {name}: TNten(1,1,0,0) = ({z.real * k:.16E} , {z.imag:.16E} ), r= 2" for name, k in (("COLI", 1), ("DD", 2))
    ]
    assert [bool(o.fault) for o in compare(log("\n".join(lines)), min_digits=12).outcomes] == [False, True]
