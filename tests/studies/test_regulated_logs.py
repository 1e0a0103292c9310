"""Logs with a photon mass or with small masses. Their values are those of integrals with tiny real masses."""

import random
import re

import pytest

from hexprec import Point, batch, compare, evaluate

TINY = 2.0**-140
"""A squared mass whose powers are lost in a double, and whose logarithm is not."""


@pytest.fixture
def statuses(tmp_path):
    def of(*blocks, **options):
        (tmp_path / "log").write_text("".join(blocks))
        return "".join(o.status[0] for o in compare(tmp_path / "log", **{"min_digits": 8} | options).outcomes)

    return of


def values_of(invariants, masses2, ranks, **options):
    point = Point.from_invariants(invariants, masses2, options.pop("mu2"))
    return {name: x for rank in ranks for name, x in evaluate(point, rank, 20, **options).coefficients.items()}


def looptools(invariants, masses2, photon, mu2=1):
    """The block of a call whose massless lines are photons. With `photon` 0 it has infrared poles."""
    letter, massive = "abcd"[len(masses2) - 1], [mass or photon for mass in masses2]
    lines = [f" {letter.upper()}coeff 1", *(f"   p = {x!r}" for x in invariants), *(f"   m = {x!r}" for x in masses2)]
    for prefix, options in [("", {}), ("d", {"derivative": ["p1^2"]})][: 1 + (letter == "b")]:
        for name, value in values_of(invariants, massive, range(3), mu2=mu2, **options).items():
            terms = {suffix: complex(value[power]) for suffix, power in (("", 0), (":1", -1), (":2", -2))}
            lines += [f" {prefix}{2 * letter}{name}{k} = ({z.real:.17E},{z.imag:.17E})" for k, z in terms.items() if z]
    return "\n".join([*lines, " " + "=" * 52, ""])


def soft_calls(generator):
    a, b, c, d = (generator.randint(9, 99) / 8 for _ in range(4))
    s = generator.choice([-c, 50 + c])
    calls = [([a], [0, a]), ([b], [b, 0]), ([a, s, b], [0, a, b]), ([a, b, -d], [a, 0, b])]
    return generator.sample([*calls, ([a, -c, -d, b, -40 - a, s], [0, a, c + 13, b])], 4)


def with_one_wrong_value(block, generator, line=r"(?m)^( d?[b-d]{2}[\d:]+ = \()(\S+?)(,.*)$"):
    found = generator.choice([x for x in re.finditer(line, block) if abs(float(x[2])) > 1e-9])
    return block[: found.start(2)] + f"{float(found[2]) * 1.0001:.17E}" + block[found.end(2) :]


@pytest.mark.parametrize("seed", range(3))
def test_a_photon_mass_excuses_no_wrong_value(statuses, seed):
    generator, stated = random.Random(seed), f" env LTLAMBDA = {TINY!r}\n" * (seed == 0)
    calls, mu2 = soft_calls(generator), [1, 1, 7.5][seed]
    blocks = [looptools(*call, TINY, mu2) for call in calls]
    assert statuses(stated, *blocks, min_digits=12) == "pppp"
    for at, call in enumerate(calls):
        for wrong in with_one_wrong_value(blocks[at], generator), looptools(*call, TINY * 1.001, mu2):
            assert statuses(stated, *blocks[:at], wrong, *blocks[at + 1 :])[at] == "f"


SOFT, OTHER_SOFT, COLLINEAR = ([2, 30, 2], [0, 2, 2]), ([2, -7, 3], [0, 2, 3]), ([0, -5, -7], [0, 0, 3])


def without_infrared_poles(call, mu2=1):
    """That is the block for a photon mass lambda = mu2, if the poles are soft."""
    return re.sub(r" cc(0|[12]+):.*\n", "", looptools(*call, 0, mu2))


def test_a_photon_mass_of_1_needs_no_fit(statuses):
    assert statuses(without_infrared_poles(SOFT), strict=True) == "p"
    assert statuses(" env LTLAMBDA = 0.25\n", without_infrared_poles(SOFT)) == "f"


def test_a_photon_mass_that_one_call_alone_asks_for_is_not_believed(statuses, tmp_path):
    assert statuses(looptools(*SOFT, TINY)) == "n"
    assert "lambda = 7.175e-43" in str(compare(tmp_path / "log"))
    assert statuses(looptools(*SOFT, TINY), looptools(*OTHER_SOFT, TINY), strict=True) == "ff"


@pytest.mark.parametrize("strict", [False, True])
def test_a_lost_pole_does_not_pass_for_a_photon_mass(statuses, strict):
    right, lost = looptools(*SOFT, 0), without_infrared_poles(OTHER_SOFT)
    assert (statuses(right, lost, strict=strict), statuses(lost, right, strict=strict)) == ("pn", "np")
    assert statuses(" env LTLAMBDA = 0.0\n", lost, strict=strict) == "n"
    assert statuses(" env LTLAMBDA = 1.0\n", right, strict=strict) == "n"


def test_a_collinear_pole_has_no_value_under_a_photon_mass(statuses, run, tmp_path):
    assert statuses(without_infrared_poles(SOFT), without_infrared_poles(COLLINEAR)) == "pn"
    status, report, _ = run("compare", tmp_path / "log", "--min-digits", 10)
    assert status == 1 and "setlambda(0)" in report and "--allow-unjudged" in report
    assert run("compare", tmp_path / "log", "--min-digits", 10, "--allow-unjudged")[0] == 0


def test_poles_that_come_from_complex_bubbles_without_poles_are_not_read(statuses):
    def block(invariants, masses2):
        return looptools(invariants, masses2, 0).replace("(5-0.5j)", "(5.0,-0.5)")

    bubble, triangle = block([-7], [2, 5 - 0.5j]), block([1, -7, 3], [1, 2, 5 - 0.5j])
    spurious = triangle.replace(" ====", " cc1:1 = (0.1,0.0)\n ====", 1)
    assert statuses(re.sub(r".*:1.*\n", "", bubble), spurious) == "pp"
    assert statuses(bubble, spurious) == "pf"
