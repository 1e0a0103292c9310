import zlib
from itertools import chain, combinations, permutations

import pytest
from hypothesis import HealthCheck, find, given, settings

from hexprec import Point, sample
from hexprec.kinematics.determinants import Target, grams_in
from hexprec.sampling.doubles import is_double
from hexprec.testing import assert_digits, generic_points, hard_points, near_singular_points, physical_points


def test_the_assertion_says_what_is_wrong_and_where():
    point = Point.from_invariants([-1], [1, 1])
    assert_digits(point, 5, coefficients={"bb0": {0: -0.152044, -1: 1}})
    with pytest.raises(AssertionError, match=r"(?s)B0 has 5\.3.*-0\.152044704.*-0\.15204400000.*Point.from_invariants"):
        assert_digits(point, 8, coefficients={"0": -0.152044})


@given(
    near_singular_points(6, near="box", exact=True),
    near_singular_points(4, near="cayley", exact=True),
    physical_points(6),
)
def test_the_strategies_construct_what_they_promise(flat, pinched, physical):
    assert any(gram.distance(flat) == 0 for gram in grams_in(flat) if len(gram.lines) == 4)
    assert any(
        pinched.minor(rows, rows) == 0
        for size in range(3)
        for lines in combinations(range(1, 5), size)
        for rows in [(0, *lines)]
    )
    assert set(physical.invariants[:6]) <= {0, *physical.masses2}
    assert [p[0] >= 0 for p in physical.momenta[:2]] == [True, True]


def test_the_strategies_shrink_to_small_points():
    point = find(generic_points(5), lambda _: True)
    assert point.gram_determinant != 0 and all(x.q == 1 and abs(x) < 10 for p in point.momenta for x in p)


def test_a_test_that_fails_erratically_is_shrunk_in_few_calls():
    calls = []

    @settings(
        settings.get_profile("default"),
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(near_singular_points(4))
    def erratic(point):
        calls.append(point)
        assert len(calls) < 3 or zlib.crc32(repr(point).encode()) % 5

    with pytest.raises(AssertionError):
        erratic()
    assert len(calls) < 200


@given(hard_points(4, region="infrared", physical=True), hard_points(5, region="Gram"))
def test_hard_points_lie_in_their_region(infrared, flat):
    assert any(infrared.cayley_matrix[i][i] == 0 == infrared.cayley_matrix[i][j] for i, j in permutations(range(4), 2))
    assert infrared.gram_determinant >= 0 and all(map(is_double, infrared.invariants))
    assert flat.momenta and any(gram.distance(flat) == 0 for gram in grams_in(flat))


@pytest.mark.parametrize("distance", ["1e-3", "1e-8"])
@pytest.mark.parametrize(
    "legs", [[0] * 4, [0, 0, 29929, 29929], [0, 0, 15625, "8315.25"], [1] * 4, [0, 1, 0, 1], [6400, 6400, 15625, 15625]]
)
def test_two_to_two_scattering_comes_near_the_box_in_doubles(legs, distance):
    record = next(sample(legs, [1] * 4, doubles=True, near="box", distance=distance))
    point = Point.from_momenta(record["momenta"], record["masses2"], leg_masses2=legs)
    assert point.moved == 0 and all(map(is_double, chain(point.invariants, *point.momenta)))
    assert [p[0] > 0 for p in point.momenta] == [True, True, False, False]
    assert 0.5 < float(Target((0, 1, 2, 3)).distance(point)) / float(distance) < 2
