from itertools import product

import mpmath
import pytest
from support import assert_close, generic

from hexprec import InputError, SingularityError, evaluate, hexagon, looptools
from hexprec.kinematics.vectors import METRIC, chords_of

HEXAGON = generic(6)
ARGUMENTS = {legs: (*generic(legs).invariants, *generic(legs).masses2) for legs in range(1, 7)}


@pytest.mark.parametrize("legs", range(1, 7))
def test_looptools_names_give_the_coefficients(legs):
    letter = "ABCDEF"[legs - 1]
    everything = getattr(looptools, f"{letter}get")(*ARGUMENTS[legs], rank=2, digits=20, certify=True)
    assert_close(getattr(looptools, f"{letter}0")(*ARGUMENTS[legs]), everything[f"{letter.lower() * 2}0"], 19)
    for name, value in list(evaluate(generic(legs), 2).coefficients.items())[:3]:
        identifier = letter.lower() * 2 + name
        assert_close(getattr(looptools, f"{letter}0i")(identifier, *ARGUMENTS[legs]), value, 29)
        assert_close(everything[identifier], value, 19)


@pytest.mark.parametrize("name", ["B0", "B1", "B00", "B11", "B001"])
@pytest.mark.parametrize("point", [(7, 1, 2), (0, 1, 2), (0, 1, 1), (1, 4, 1), (-3, 0, "2-1j")])
def test_derivatives_against_a_difference_quotient(name, point):
    p2, *masses2 = point
    above, below = (getattr(looptools, name)(f"{p2 * 10**20 + h}e-20", *masses2, digits=70) for h in (1, -1))
    with mpmath.workdps(70):
        slope = {k: (above[k] - below[k]) * 10**20 / 2 for k in above}
    assert_close(getattr(looptools, f"D{name}")(*point), slope, 29)


def test_the_derivative_on_shell_has_an_infrared_pole_and_at_threshold_none_exists():
    assert_close(looptools.DB0(1, 0, 1), {-1: -0.5, 0: -1}, 29)
    with pytest.raises(SingularityError, match="threshold"):
        looptools.DB0(4, 1, 1)
    assert {"dbb00", "bb0"} <= set(looptools.Bget(4, 1, 1)) and "dbb0" not in looptools.Bget(4, 1, 1)


def test_the_papers_hexagon_coefficients_build_the_tensor():
    values, q = hexagon.RedFget("rank3", *ARGUMENTS[6]).evaluate(), chords_of(HEXAGON.momenta)
    assert abs(values["ff123"][0] / values["ff213"][0] - 1) > 0.01
    assert_close(hexagon.RedFcoef("ff231", *ARGUMENTS[6]).evaluate(), values["ff213"], 29)
    components = evaluate(HEXAGON, 3).components
    for mu, nu, la in (0, 1, 1), (1, 0, 1), (3, 2, 0):
        with mpmath.workdps(40):
            total = sum(values[f"ff00{i}"][0] * int(q[i][mu]) * METRIC[nu] * (nu == la) for i in range(1, 6))
            for i, j, k in product(range(1, 6), repeat=3):
                total += values[f"ff{i}{min(j, k)}{max(j, k)}"][0] * int(q[i][mu] * q[j][nu] * q[k][la])
        assert_close(total, components["".join(sorted(f"{mu}{nu}{la}"))][0], 25)


def test_the_papers_functions_return_exact_reductions():
    assert list(hexagon.RedEget("rank1", *ARGUMENTS[5])) == ["ee1", "ee2", "ee3", "ee4"]
    assert hexagon.RedEcoef("ee123", *ARGUMENTS[5]) == hexagon.RedE3(*ARGUMENTS[5]).coefficients["123"]
    assert str(hexagon.RedF0(*ARGUMENTS[6])).count("D0(") == 15
    assert "D0(s, " in str(hexagon.RedE0("s", *ARGUMENTS[5][1:]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: looptools.C0(1, 2, 3), "C0 takes 3 invariants and 3 squared masses"),
        (lambda: looptools.C0i("cc13", *ARGUMENTS[3]), "names no coefficient"),
        (lambda: looptools.C0i("dd1", *ARGUMENTS[3]), "names no coefficient"),
        (lambda: hexagon.RedFcoef("ff00", *ARGUMENTS[6]), "no coefficient"),
        (lambda: hexagon.RedEget("rankx", *ARGUMENTS[5]), "rank must be"),
    ],
)
def test_wrong_calls(call, message):
    with pytest.raises(InputError, match=message):
        call()
