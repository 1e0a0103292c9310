"""Random points come back from every form, and a damaged file gives a result or an error of hexprec."""

import gzip
import random
from decimal import Decimal

import pytest
from file_forms import INVARIANT_FORMS, MOMENTUM_FORMS, les_houches

from hexprec import HexprecError, Point
from hexprec.errors import collected_warnings
from hexprec.readers.reading import read_entries
from hexprec.records.request import input_record, parse

SAVERS = (
    str.encode,
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    lambda text: gzip.compress(text.rstrip().encode()),
)
JUNK = [
    *"{}[](),;:|\"'#!%&=<>\\/*^-+.e0 \t\n\r\0",
    "\xe9",
    "\u2212",
    "p1",
    "m0",
    "nan",
    "1e9999",
    "id",
    "</event>",
    "...",
]


def decimal(generator):
    return Decimal(generator.randrange(-(10**9), 10**9)).scaleb(-generator.randint(5, 8))


def incoming_event(generator, legs):
    vectors = [[decimal(generator) for _ in range(4)] for _ in range(legs - 1)]
    return [*vectors, [-sum(column) for column in zip(*vectors, strict=True)]]


def texts(event, incoming):
    return [[f"{x if k < incoming else -x:f}" for x in vector] for k, vector in enumerate(event)]


def points(path, **defaults):
    with collected_warnings():
        return [parse(entry, defaults).point for entry in read_entries(path, defaults=defaults)]


@pytest.mark.parametrize("form", MOMENTUM_FORMS)
def test_random_momenta_come_back(form, tmp_path):
    generator, path = random.Random(form), tmp_path / "points"
    for save in SAVERS * 3:
        legs = generator.randint(3, 8)
        events = [incoming_event(generator, legs) for _ in range(generator.randint(1, 3))]
        incoming = generator.choice([1, 2, legs])
        path.write_bytes(save(MOMENTUM_FORMS[form]([texts(event, incoming) for event in events])))
        with collected_warnings():
            expected = [Point.from_momenta(event, [1] * legs) for event in events]
        assert points(path, masses2=[1] * legs) == expected


@pytest.mark.parametrize("form", INVARIANT_FORMS)
def test_random_invariants_come_back(form, tmp_path):
    generator, path = random.Random(form), tmp_path / "points"
    for save in SAVERS * 3:
        legs = generator.randint(2, 4)
        invariants, masses2 = ([f"{decimal(generator):f}" for _ in range(n)] for n in (legs * (legs - 1) // 2, legs))
        path.write_bytes(save(INVARIANT_FORMS[form](invariants, masses2)))
        assert points(path) == [Point.from_invariants(invariants, masses2)]


def mutated(text, generator):
    for _ in range(generator.randint(1, 3)):
        at, lines = generator.randrange(len(text) + 1), text.splitlines(keepends=True) or [""]
        line = generator.randrange(len(lines))
        text = generator.choice(
            [
                text[:at],
                text[:at] + text[at + generator.randint(1, 9) :],
                text[:at] + generator.choice(JUNK) + text[at:],
                text[:at] + generator.choice(JUNK) + text[at + 1 :],
                "".join([*lines[:line], *lines[line + 1 :]]),
                "".join([*lines[:line], generator.choice(lines), *lines[line:]]),
            ]
        )
    return text


EVENTS = [[["5", "0", "0", "5"], ["5", "0", "0", "-5"], ["5", "3.0", "0", "4"], ["5", "-3.0", "0", "-4"]]] * 2
SAMPLES = {name: write(EVENTS) for name, write in MOMENTUM_FORMS.items()}
SAMPLES |= {name: write(["10"], ["1", "2.5"]) for name, write in INVARIANT_FORMS.items()}
SAMPLES |= {
    "les houches": les_houches(EVENTS),
    "values": "id,p1^2,m1,m2,quantity,eps,real,imag,format,extras\na,1,1,2,B0,0,1.5,0,2,{}\na,1,1,2,B0,-1,1,0,2,{}\n",
    "masses in rows": "id = a\nn E px py pz m\n1 5 0 0 5 0\n2 5 0 0 -5 0\n3 5 3 0 4 0\n4 5 -3 0 -4 0\nmu2: 3\n",
    "masses in columns": "E1,px1,py1,pz1,m1,E2,px2,py2,pz2,m2\n5,0,0,4,3,5,0,0,4,3\nTotal,0,0,4,3,5,0,0,4,3\n",
    "fields": '{"masses": [1, 2], "invariants": [1], "powers": [2, 1], "vectors": {"e": [0, 1, 0, 0]}, "uv": true}\n',
}


def check_mutations(form, count, path):
    generator, read = random.Random(form), 0
    for _ in range(count):
        data = generator.choice(SAVERS)(mutated(SAMPLES[form], generator))
        path.write_bytes(data[: generator.choice([None] * 9 + [len(data) // 2])])
        defaults = {"masses": "1 2 3 4", "particles": generator.choice([None, None, "1, 3, 2, 4"])}
        for entry in read_entries(path):
            try:
                with collected_warnings():
                    read += bool(input_record(parse(entry, defaults)))
            except HexprecError as error:
                read += bool(str(error))
    return read


@pytest.mark.parametrize("form", SAMPLES)
@pytest.mark.slow
def test_a_damaged_file_gives_records_or_errors_of_hexprec(form, tmp_path):
    assert check_mutations(form, 40, tmp_path / "points") >= 20
