import gzip
import logging
import math
import random

import pytest
from file_forms import les_houches
from flint import fmpq
from support import watching_memory

from hexprec import InputError, Point, batch
from hexprec.exact.text import to_number
from hexprec.readers.reading import read_entries
from hexprec.records.columns import Entry
from hexprec.records.request import input_record, parse

EXACT = [[5, 0, 0, 5], [5, 0, 0, -5], [5, 3, 0, 4], [5, -3, 0, -4]]
INCOMING = [[5, 0, 0, 5], [5, 0, 0, -5], [-5, -3, 0, -4], [-5, 3, 0, 4]]


def event(masses, seed=0):
    """Two beams along z and the outgoing particles, in doubles."""
    generator = random.Random(seed)
    spatial = [[generator.gauss(0, 100) for _ in range(3)] for _ in masses[3:]]
    spatial.append([-sum(p[k] for p in spatial) for k in range(3)])
    outgoing = [[math.hypot(mass, *p), *p] for mass, p in zip(masses[2:], spatial, strict=True)]
    energy = sum(p[0] for p in outgoing)
    first = (energy**2 + masses[0] ** 2 - masses[1] ** 2) / (2 * energy)
    z = math.sqrt(first**2 - masses[0] ** 2)
    return [[first, 0, 0, z], [energy - first, 0, 0, -z], *outgoing]


@pytest.fixture
def read(tmp_path):
    def requests(text, particles=None, **defaults):
        path = tmp_path / "events"
        path.write_text(text)
        found = []
        for entry in read_entries(path, particles):
            try:
                found.append(parse(entry, defaults))
            except InputError as error:
                found.append(f"line {entry.line}: {error}")
        return found

    return requests


def test_the_reader_agrees_with_pylhe(tmp_path):
    pylhe = pytest.importorskip("pylhe")
    path, masses = tmp_path / "events.lhe.gz", [0, 0, 173, 173, 125]
    text = les_houches([event(masses, seed) for seed in range(5)], masses, "{:+.10e}".format)
    path.write_bytes(
        gzip.compress(text.replace("3 < 4", "3").replace("<rwgt>", "<!--").replace("</rwgt>", "-->").encode())
    )
    theirs = list(pylhe.LHEFile.fromfile(path).events)
    assert len(theirs) == 5
    for entry, other in zip(read_entries(path), theirs, strict=True):
        particles = [p for p in other.particles if abs(p.status) == 1]
        assert [list(map(float, p)) for p in entry.fields["momenta"]] == [[p.e, p.px, p.py, p.pz] for p in particles]
        assert list(map(float, entry.event.masses)) == [p.m for p in particles]
        assert list(entry.event.incoming) == [p.status == -1 for p in particles]
        assert float(entry.fields["weight"]) == other.eventinfo.weight


def test_an_event_becomes_a_record_with_its_number_and_weight(tmp_path, caplog):
    path = tmp_path / "events.lhe"
    path.write_text(les_houches([EXACT, EXACT]))
    with caplog.at_level(logging.INFO, "hexprec"):
        results = list(batch(path, masses=[1, 2, 3], particles="1, 3+4, 2", digits=8))
    (plain,) = batch([{"momenta": [[5, 0, 0, 5], [-10, 0, 0, 0]], "masses": [1, 2, 3]}], digits=8)
    assert [(r["id"], r["weight"]) for r in results] == [(1, "1.5E-01"), (2, "2.5E-01")]
    assert results[0]["coefficients"] == plain["coefficients"]
    assert caplog.text.count("only the weight") == 1


@pytest.mark.parametrize("figures", ["{:.6e}", "{:.10e}", "{:.16e}", "{:.5f}"])
@pytest.mark.parametrize("masses", [[0, 0, 173, 173, 125], [4.75, 1.5, 80.4, 4.75, 1.5]])
@pytest.mark.parametrize("particles", [[1, 3, 4, 5, 2], [1, 2, (3, 4, 5)], [(1, 2), 4, (3, 5)], [3, (1, 2, 4, 5)]])
def test_legs_are_exactly_on_their_stated_shell_and_read_back(figures, masses, particles, read):
    vectors = event(masses)
    (request,) = read(les_houches([vectors], masses, figures.format), particles, masses=[7] * len(particles))
    for leg, momentum, mass2 in zip(particles, request.point.momenta, request.point.invariants, strict=False):
        numbers = leg if isinstance(leg, tuple) else [leg]
        expected = [sum(vectors[k - 1][mu] * (1 if k < 3 else -1) for k in numbers) for mu in range(4)]
        assert list(map(float, momentum)) == pytest.approx(expected, abs=2e-3)
        assert isinstance(leg, tuple) or mass2 == to_number(f"{masses[leg - 1]}^2", "")
    assert parse(Entry(0, input_record(request))).point == request.point


@pytest.mark.parametrize(
    ("stated", "lines", "meant", "note"),
    [
        (1.5e-7, "0 0 0 0", "0", "from zero"),
        (0.000511, "1 1 1 1", "0", "from zero"),
        (0.00051099, "0.000511 0 0 0", "0.000511^2", "from a line's mass"),
        (0, "0.000511 1 1 1", "0", None),
        (173.00000001, "173 0 0 0", "173^2", "from a line's mass"),
        (173.00001, "173 0 0 0", "173.00001^2", None),
        (0.33, "0 0 0 0", "0.33^2", None),
    ],
)
def test_a_mass_within_rounding_of_a_line_or_of_zero_is_that(stated, lines, meant, note, read):
    masses = [0, 0, stated, 200]
    (request,) = read(les_houches([event(masses)], masses, "{:.10e}".format), masses=lines)
    assert request.point.invariants[2] == to_number(meant, "")
    assert [note in text for text in request.notes if "cannot tell" in text] == [True] * bool(note)


@pytest.mark.parametrize(("mass", "exact"), [("1.777", False), ("4.75", True)])
def test_a_decay_keeps_the_masses_that_its_poles_depend_on(mass, exact, read):
    z = math.sqrt(62.5**2 - float(mass) ** 2)
    rows = f"125 0 0 0 125\n62.5 {0.6 * z:.8f} 0 {0.8 * z:.8f} {mass}\n62.5 {-0.6 * z:.8f} 0 {-0.8 * z:.8f} {mass}\n"
    (request,) = read(rows, masses=[mass, mass, 0])
    first, *others = request.point.invariants
    assert others == [to_number(f"{mass}^2", "")] * 2 and abs(first - 125**2) < fmpq(1, 10**5)
    assert (first == 125**2) == exact == (not any("No rational momenta" in note for note in request.notes))
    assert parse(Entry(0, input_record(request))).point.invariants == request.point.invariants


def test_masses_named_like_the_components_are_the_particles(read):
    header = ",".join(f"p{k}_{name}" for k in (1, 2, 3) for name in ("E", "px", "py", "pz", "m"))
    (request,) = read(f"{header}\n5.0000001,0,0,5,0,5,0,0,-5,0,10,0,0,0,10", masses="0 0 0")
    assert request.point.invariants == (0, 0, 100)


def test_leg_masses_override_the_stated_ones(read):
    (request,) = read(les_houches([EXACT], [0, 0, 1, 1]), masses="1 1 1 1", leg_masses2="0 0 0 0")
    assert request.point == Point.from_momenta(INCOMING, [1] * 4)
    assert any("overrides" in note for note in request.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 0 4 5 0 ", "3 0 4 5 0.02 ", "Particle 3 is off shell"),
        ("3 0 4 5 0 ", "4 0 3 5 0 ", "exceed the outgoing ones by (0, -1.00, 0, 1.00)"),
        ("3 0 4 5 0 ", "3 0 4 ***** 0 ", "not a number"),
        ("3 0 4 5 0 ", "3 0 4 5 ", "needs 13 numbers"),
        ("21 1 0 0 501 502 3", "21 2 0 0 501 502 3", "The event has 3 particles"),
        (" 5 1 2.5E", " 4 1 2.5E", "more particles than the 4"),
        (" 5 1 2.5E", " 6 1 2.5E", "Entry 6 of 6"),
        ("</event>", "", "lacks its <event> or its </event>"),
    ],
)
def test_a_bad_event_spoils_only_itself(old, new, message, read):
    before, first, second, third = les_houches([EXACT] * 3).split("<event ")
    good, bad, also_good = read("<event ".join([before, first, second.replace(old, new, 1), third]), masses="1 1 1 1")
    assert message in bad
    assert good.point == also_good.point == Point.from_momenta(INCOMING, [1] * 4)
    assert also_good.fields["id"] == 3


def test_tags_and_numbers_may_be_laid_out_freely(read):
    text = les_houches([EXACT] * 2).replace("<event npLO", "<event\n  npLO").replace("'>\n 5", "'> 5")
    text = text.replace("</event>\n", "</event>").replace(" 0. 9.", "\n 0. 9.")
    assert [request.point for request in read(text, masses="1 1 1 1")] == [Point.from_momenta(INCOMING, [1] * 4)] * 2


def test_a_file_that_is_cut_off_says_so(read, tmp_path):
    text = les_houches([EXACT] * 2)
    assert "cut off within this event" in read(text[:-80], masses="1 1 1 1")[1]
    assert "may be cut off" in read(text[:-20], masses="1 1 1 1")[1].notes[-1]
    path = tmp_path / "cut.gz"
    path.write_bytes(gzip.compress(les_houches([EXACT] * 200).encode())[:-30])
    assert "compressed file is cut off" in list(read_entries(path))[-1].problem


def test_a_whole_event_never_passes_for_all_but_one_leg(read):
    table = "".join(" ".join(map(str, p)) + "\n" for p in EXACT)
    for text in table, les_houches([EXACT]):
        assert "The event has 4 particles, but there are 5 masses" in read(text, masses="1 1 1 1 1")[0]


def test_a_table_gives_masses_status_and_weight(read):
    rows = ["-1,0,0,5,5,0", "-1,0,0,-5,5,0", "2,0,0,0,10,10", "1,3,0,0,5.0000001,4", "1,-3,0,0,4.9999999,4"]
    text = "event,weight,status,px,py,pz,E,mass\n" + "".join(f"{k},0.{k},{row}\n" for k in (7, 8) for row in rows)
    requests = read(text, "1, 3, 2, 4", masses="1 1 1 1")
    assert [(r.fields["id"], r.extras["weight"]) for r in requests] == [("7", "0.7"), ("8", "0.8")]
    assert requests[0].point.invariants[:4] == (0, 16, 0, 16)
    assert 0 < requests[0].point.moved < fmpq(1, 10**7)


def test_particles_take_a_records_own_leg_masses_along():
    record = {"momenta": [[5, 0, 0, 5], [5, 0, 0, -5], ["5.0000001", 3, 0, 0], [5, -3, 0, 0]], "masses": [1] * 3}
    (entry,) = read_entries([record | {"leg_masses2": [0, 0, 16, 16]}], "3, 1+2, 4")
    first, joined, last = parse(entry).point.invariants
    assert (first, float(joined), last) == (16, pytest.approx(100), 16)


@pytest.mark.parametrize("particles", ["1, 2, 2", "1, 2, 4", "0, 1, 2", "1, 2+", "a", "", [1, []]])
def test_particles_must_name_each_once(particles):
    with pytest.raises(InputError, match="particles"):
        read_entries([], particles)


@pytest.mark.parametrize(
    ("top", "item", "end"),
    [
        ("<LesHouchesEvents>\n", "<event" + les_houches([EXACT]).split("<event npLO")[1].split("</Les")[0][7:], ""),
        ("E px py pz\n", "Event\n5 0 0 5\n5 0 0 -5\n10 0 0 0\n", ""),
        ("[", '{"invariants": [1], "comment": "' + "x" * 6000 + '"},', "]"),
    ],
    ids=["les houches", "table", "json on one line"],
)
@pytest.mark.slow
def test_memory_does_not_grow_with_the_events(top, item, end, tmp_path, monkeypatch):
    monkeypatch.setattr("hexprec.readers.reading._CHARACTERS_TO_A_LOG", 1000)  # or the look-ahead holds all of the file

    def most_held(size):
        path = tmp_path / "events"
        path.write_text(top + item * size + end)
        with watching_memory() as (watched, held):
            assert sum(not entry.problem for entry in watched(read_entries(path))) == size
        return max(held)

    most_held(20)  # imports and constants
    assert most_held(800) < min(most_held(200) + 100_000, 900_000)
