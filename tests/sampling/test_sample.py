from fractions import Fraction

import pytest
from flint import fmpq

from hexprec import InputError, Point, sample
from hexprec.kinematics.determinants import Target, grams_in
from hexprec.kinematics.vectors import total

TTH = [0, 0, 29929, 15625, 29929]


def point_of(record):
    return Point.from_momenta(record["momenta"], record["masses2"], leg_masses2=record["leg_masses2"])


@pytest.mark.parametrize("legs", [TTH, [0] * 6, [1, 2, 3, "0.1"]])
def test_samples_are_seeded_physical_and_exact(legs):
    records = list(sample(legs, [1] * len(legs), 3, seed=5))
    assert records[:2] == list(sample(legs, [1] * len(legs), 2, seed=5)) != list(sample(legs, [1] * len(legs), 2))
    for record in records:
        point = point_of(record)
        assert point.moved == 0 and not any(
            total(tuple(fmpq(*Fraction(x).as_integer_ratio()) for x in p) for p in record["momenta"])
        )
        assert [p[0] > 0 for p in point.momenta] == [True, True] + [False] * (len(legs) - 2)


@pytest.mark.parametrize(("near", "lines", "distance"), [("pentagon", [1, 2, 3, 4, 5], 40), ("box", [1, 2, 3, 5], 12)])
def test_samples_lie_at_the_distance_asked_for(near, lines, distance):
    point = point_of(next(sample(TTH, [1] * 5, near=near, lines=lines, distance=f"1e-{distance}")))
    assert point.moved == 0
    assert 0.5 < float(Target(tuple(line - 1 for line in lines)).distance(point) * 10**distance) < 2


@pytest.mark.parametrize("near", [None, "pentagon", "box"])
def test_samples_of_doubles_are_exactly_doubles(near):
    record = next(sample(TTH, ["8315.25-227.5j", 0, 1, 2, 3], doubles=True, near=near))
    point = point_of(record)
    numbers = [*(x for p in record["momenta"] for x in p), *map(str, point.invariants)]
    assert point.moved == 0 and all(Fraction(x) == float(Fraction(x)) for x in numbers)
    assert (min(gram.distance(point) for gram in grams_in(point)) < fmpq(2, 10**8)) or near is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"energy": 400}, "threshold"),
        ({"distance": "1e-3"}, "need near"),
        ({"doubles": True, "mu2": "0.1"}, "would do"),
    ],
)
def test_impossible_samples_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        sample(TTH, [1] * 5, **options)


def test_the_lines_take_masses_or_their_squares():
    assert next(sample(TTH, masses=[0, 1, 2, 173, "3-1j"])) == next(sample(TTH, [0, 1, 4, 29929, "8-6j"]))
    for given in {}, {"masses": [1] * 5, "masses2": [1] * 5}:
        with pytest.raises(InputError, match="either masses2 or masses"):
            sample(TTH, **given)
