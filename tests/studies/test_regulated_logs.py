"""Logs with a photon mass or with small masses. Their values are those of integrals with tiny real masses."""

import math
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


ELECTRON = 1e-42
"""Seventeen figures give this double, but not its decimal."""


def collier(invariants, masses2, small=ELECTRON, stated=".16E"):
    """A block of `CheckOut.cll` with muUV2 = 4 and muIR2 = 2."""
    lines = [f" {'BCD'[len(masses2) - 2]} difference NO. 1", " muUV2 4.0", " muIR2 2.0", " minf2 1 (0.25,0.0)"]
    lines += [f" minf2 2 ({small:{stated}},0.0)", *arguments(invariants, masses2, small)]
    for name, value in values_of(invariants, masses2, range(3), mu2=2, uv=True, normalization="collier").items():
        counts = [name.count("0") // 2, *(name.count(str(index)) for index in range(1, len(masses2)))]
        z = complex(value[0] + math.log(2) * value.uv)
        lines += [f" {x}: T({','.join(map(str, counts))}) = ({z.real:.16E} , {z.imag:.16E} )" for x in ("COLI", "DD")]
    return "\n".join([*lines, ""])


def arguments(invariants, masses2, small=ELECTRON):
    for name, numbers in ("MomInv", invariants), ("masses2", masses2):
        yield from (f" {name}( 1)=dcmplx( {small if x == ELECTRON else x:.17E}, 0.0D+00 )" for x in numbers)


def derivative(name, invariant, masses2, coli, dd):
    lines = [" DB difference NO. 1", f" integral {name}", *arguments([invariant], masses2)]
    return "\n".join([*lines, f" COLI: ({coli!r},0.0)", f" DD  : ({dd!r},0.0)", ""])


@pytest.mark.parametrize("seed", range(2))
def test_small_masses_excuse_no_wrong_value(statuses, seed):
    generator, e = random.Random(seed), ELECTRON
    a, b, s = generator.randint(9, 99) / 8, generator.randint(9, 99) / 8, generator.choice([-7.5, 60.5])
    calls = [([s], [e, e]), ([e, s, e], [0, e, e]), ([0, -a, s], [e, e, b]), ([a, s, b], [e, a, b])]
    blocks = [collier(*call, stated=[".16E", ".14E"][seed]) for call in calls]
    assert statuses(*blocks, min_digits=12) == "pp" * 4
    for block in blocks:
        assert statuses(with_one_wrong_value(block, generator, r"(?m)^( COLI: \S+ = \()(\S+)( ,.*)$")) == "fp"


def test_only_the_logarithm_of_a_small_mass_counts(statuses, tmp_path):
    """B(s, m^2, m^2) has no mass singularity, so its limit is the same for any m."""
    assert statuses(collier([-7], [ELECTRON] * 2, small=0.1), min_digits=12) == "pp"
    assert "estimated, and not proven" in " ".join(str(compare(tmp_path / "log")).split())
    (result,) = batch(tmp_path / "log", digits=8)
    assert result["small"] == result["masses2"][:1]
    assert float(result["coefficients"]["0"]["0"][0]) == pytest.approx(2 - math.log(7 / 2))
    assert compare([result], min_digits=7).outcomes[0].in_the_limit and compare([result], min_digits=7).passed
    assert "no small" in compare([result], library="paper").outcomes[0].declined
    assert "does not apply" in compare(tmp_path / "log", small=[7]).outcomes[0].error


def test_a_small_mass_stays_small_at_the_neighbours(statuses):
    """If it did not, the terms of order m^2 would count as the effect of rounding, and excuse this error."""
    block = collier([-7], [ELECTRON] * 2, small=0.1)
    assert statuses(with_one_wrong_value(block, random.Random(0), r"(?m)^( DD: T\(0,0\) = \()(\S+)( ,.*)$")) == "pf"


def test_a_power_of_the_small_mass_is_not_judged(statuses):
    assert statuses(collier([0, 0, 0], [ELECTRON] * 3)) == "nn"


def test_colliers_derivatives_have_the_settings_of_another_block(statuses):
    stating, e = collier([-7], [2, 3]), ELECTRON
    soft, on_shell = -(1 + math.log(e / 3) / 2) / 3, -(1 + math.log(2 / e) / 2) / e
    assert statuses(derivative("DB0", 3, [e, 3], 12.0, soft), stating) == "fppp"
    assert statuses(stating, derivative("DB0", e, [0, e], on_shell, on_shell * 1.001)) == "pppf"
    assert statuses(stating, derivative("DB0", e, [0, e], on_shell * 1.001, on_shell * 1.001)) == "ppnn"


def test_two_branches_do_not_confirm_each_others_scale(statuses):
    assert statuses(derivative("DB00", 3, [2, 5], 0.5, 0.5), derivative("DB00", 3, [2, 5], 0.7, 0.5)) == "nnnn"


def test_colliers_db11_is_judged_although_its_block_says_db00(statuses):
    assert statuses(derivative("DB00", -7, [0, 0], 1 / 21, 1 / 20)) == "pf"


def test_a_pentagon_with_a_small_leg_is_judged_in_any_convention():
    momenta = [[5, 0, 0, 4], [5, 0, 0, -5], [-4, 1, 2, 1], [-3, 1, -1, -2], [-3, -2, -1, 2]]
    record = {"momenta": momenta, "masses2": [2, 3, 5, 7, 11], "rank": 2, "small": [9]}
    result = evaluate(Point.from_momenta(momenta, record["masses2"]), 2, 12, small=[9])
    values = {name: complex(value[0]) for name, value in result.coefficients.items()}
    direct = evaluate(
        Point.from_invariants([0, *result.point.invariants[1:]], record["masses2"]), 2, 12, method="direct"
    )
    for coefficients in values, {name: complex(value[0]) for name, value in direct.coefficients.items()}:
        assert compare([record | {"coefficients": coefficients}], min_digits=8, digits=12).passed
    assert not compare([record | {"coefficients": values | {"11": 0.1}}], min_digits=8, digits=12).passed


def test_a_lost_logarithm_or_derivative_does_not_pass(statuses):
    first, last, bubble = looptools(*SOFT, TINY), looptools(*OTHER_SOFT, TINY), looptools([2], [0, 2], TINY)
    assert statuses(first, last, without_infrared_poles(SOFT), bubble) == "ppnp"
    assert statuses(first, last, re.sub(r"dbb0 = .*", "dbb0 = (1.0E+123,1.0E+123)", bubble)) == "ppn"
    assert statuses(first, last, re.sub(r" dbb0 = .*\n", "", bubble)) == "ppf"
