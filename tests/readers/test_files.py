import bz2
import gzip
import json
import logging
import lzma

import pytest

from hexprec import HexprecWarning, InputError, Point, batch
from hexprec.readers.reading import read_entries
from hexprec.records.columns import Entry
from hexprec.records.request import input_record, parse

POINT = Point.from_momenta([["5.5", 0, 0, 2], [5, "-1.25", 0, "-0.001"]], [1, "2.25", 4])
JSON = '{"momenta": [[5.5, 0, 0, 2], [5, -1.25, 0, -1e-3]], "masses2": [1, 2.25, 4]}'
HEADER = "p1e,p1x,p1y,p1z,p2e,p2x,p2y,p2z,m1^2,m2^2,m3^2"
ROW = "5.5,0,0,2,5,-1.25,0,-0.001,1,2.25,4"
FILES = {
    "json lines": f"# a comment\n\n{JSON}\n",
    "json": json.dumps(json.loads(JSON), indent=2),
    "json list": f"[\n{JSON}\n]",
    "json list on a line": f"[{JSON}]",
    "upper-case keys": JSON.replace("momenta", "Momenta").replace("masses2", "MASSES2"),
    "csv": f"{HEADER}\n{ROW}\n",
    "csv with a title": f"Run 7, first try\n\n{HEADER.upper()},\n,,,\n{ROW},\n",
    "csv under an export's details": f"Exported,2024-01-05,12,30\nid: run 7\n{HEADER}\n{ROW}\n",
    "semicolons": f"sep=;\n{HEADER.replace(',', ';')}\n{ROW.replace(',', ';').replace('.', ',')}\n",
    "a cell of two lines": f'comment,{HEADER}\n"first,\nsecond",{ROW}\n',
    "pasted from markdown": f"```json\n{json.dumps(json.loads(JSON), indent=2)}\n```\n",
    "padded with zero bytes": f"id,{HEADER}\na\0\0,{ROW}\0\n",
    "a remark like a header": f"{HEADER}\n# m3^2, m2^2, m1^2\n{ROW}\n",
    "a title like a header": "# p1^2, p2^2 are off shell\n5.5 0 0 2\n5 -1.25 0 -0.001\nmasses2 = 1, 2.25, 4",
    "a header over a setting of four words": "E px py pz\n5.5 0 0 2\n5 -1.25 0 -0.001\nmasses2 = 1 2.25 4",
    "pandas without titles": "0,1,2,3\n5.5,0.0,0.0,2.0\n5.0,-1.25,0.0,-0.001\nmasses2 = 1, 2.25, 4",
    "pandas printed": "     0     1  2      3\n0  5.5  0.00  0  2.000\n1  5.0 -1.25  0 -0.001\nmasses2 = 1, 2.25, 4",
    "titles with a prefix": "part_px,part_py,part_pz,part_e\n0,0,2,5.5\n-1.25,0,-0.001,5\nmasses2 = 1, 2.25, 4",
    "titles of ROOT": "fX fY fZ fE\n0 0 2 5.5\n-1.25 0 -0.001 5\nmasses2 = 1, 2.25, 4",
    "full form": "List[List[5.5, 0, 0, 2], List[5, -1.25, 0, -0.001]]\nmasses2 = 1, 2.25, 4",
    "tabs": f"{HEADER}\n{ROW}\n".replace(",", "\t"),
    "list cells": 'momenta,masses\n"5.5 0 0 2; 5 \u22121.25 0 -1*^-3","[1, 3/2, 2]"\n',
    "fortran log": " n E px py pz\n 1 .55D+01 0.0 0.0 .2D+01\n 2 .5D+01-.125D+01 0.0 -.1D-02\nmasses: 1 1.5 2\n",
    "a log with results": "n E px py pz\n1 5.5 0 0 2\n2 5 -1.25 0 -0.001\nSquared orders = 1 2 3\nmasses: 1 1.5 2",
    "rows with masses": "5.5 0 0 2 5.12348\n5 -1.25 0 -0.001 4.84123\nmasses2 = 1, 2.25, 4",
    "latex": "p_1&=&( 5.5,\n\\quad 0, 0, 2)\n\\\\\np_2&=&(5, -1.25, 0,\n-0.1E-02)\nm_1 = 1, \\;\nm_2 = 1.5, m_3 = 2",
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")]
)
def test_every_form_gives_the_same_point(name, encoding, newline, tmp_path):
    path = tmp_path / "points"
    path.write_bytes(FILES[name].replace("\n", newline).encode(encoding))
    assert [parse(entry).point for entry in read_entries(path)] == [POINT]


def test_invariants_by_their_usual_names(tmp_path):
    path = tmp_path / "box.csv"
    path.write_text("S23,s12,p1^2,P2sq,p3^2,p4^2,m1,m2,m3,m4\n6,5,1,2,3,4,1,2,3,4\n")
    assert parse(next(read_entries(path))).point == Point.from_invariants([1, 2, 3, 4, 5, 6], [1, 4, 9, 16])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"masses2": [1], "rnak": 2}', "line 1: The field 'rnak' is not known; did you mean 'rank'?"),
        ('\n{"masses2": [1], "masses2": [2]}', "line 2: The field 'masses2' is given twice."),
        ('{"masses2": [1], "masses": [1]}', "but has both"),
        ('{"masses2": [NaN]}', "masses2[0] must be a finite number"),
        ('{"masses2": [1e999999999]}', "past the limit"),
        ('{"masses2": [1], "rank": 1.5}', "rank must be a whole number"),
        ('{"masses2": [1], "format": 5}', "reads up to 4"),
        ('{"masses2": [1]', "line 1: This is not valid JSON"),
        ('{"masses2": ' + "[" * 10**5, "nested too deeply"),
        ("id,masses2\na,1,5\n", "line 2: The row has 3 cells"),
        ("id\tmasses2\na\t1,234\n", "may separate thousands"),
        ("id;masses2;mu2\na;1.234;0,5\n", "may separate thousands"),
        ("id,invariants,masses2\na,(1.5),1 1\n", "may or may not be a minus sign"),
        ('masses2,id\n1,"a\n', "line 2: A quotation mark is not closed."),
        ("1 0 0 O\n2 0 0 1\nmasses: 1 1 1", "line 1: p1 is 'O', which is not a number."),
        ("7 1 0 0 3\nmasses: 1 1", "neither a row number nor a mass"),
        ("p1^2,m1,m2,mu\n1,1,1,91\n", "did you mean 'mu2'?"),
        ("p1^2,m1,m2,width1\n1,1,1,2\n", "'width1' is not known"),
        ("p1^2,m1,M_1\n1,1,1\n", "'m1' in line 1 is given twice"),
        ("p1^2 [MeV^2],m1 [GeV],m2\n1,1,1\n", "mix the units gev and mev"),
        ("id,p1^2,m1,m2\n#1,ten,x y,2\n", "line 2: "),
        ("pt eta phi m\n5 1 2 0\nmasses: 1 1", "must name E, px, py and pz"),
        ("[[5 0 0 5]\n ...\n [5 0 0 -5]]\nmasses: 1 1 1", "line 2: The array is abbreviated"),
        ("{{5, 0, 0, 5},\n {5, 0, 0, -5}", "A bracket is not closed"),
        ("p1 = 5 0 0 5\np3 = 5 0 0 -5\nmasses: 1 1 1", "line 2: p2 should come here, not p3."),
        ("q1 = 5 0 0 5\nmasses: 1 1", "the momenta are called p1, p2"),
        ("5 0 0 5\n5 0 0\nmasses: 1 1", "line 2: The row '5 0 0' has 3 numbers"),
        ("5 0 0 5\n5 0 0 -5\nmasses = 1,5 2", "a comma may be a decimal mark"),
        ("1 2 3 4 5 6 7 8\nmasses: 1 1 1", "no four-vectors that add up"),
        ("5 0 0 5\n5 0 0 -5\nmasses = 1 000, 2", "a mark between thousands"),
        ("5 0 0 5\0\0" + "1\nmasses = 1, 2", "which is not a number"),
        ("C0[1, 2, 3, 4, 5]", "C0 takes 6 arguments, not 5."),
        ("B0[1.5, 1/x, 1]", "neither a number nor a polynomial"),
        ("Dear all,\nthe points follow tomorrow.", "holds no point"),
        ("E1,px1,py1,pz1,m1,E2,px2,py2,pz2,m2\n5,0,0,4,3,-5,0,0,-4,3\n", "the masses of the particles"),
        ('{"masses2": [1], "id": ' + "[" * 900 + "]" * 900 + "}", "nested too deeply"),
        ('{"masses2": [1], "uv": "perhaps"}', "uv must be true or false"),
        ("px,py,pz,E\n#DIV/0!,0,5,5\n0,0,-5,5\nmasses: 1 1", "line 2: p1 is '#DIV/0!'"),
        ("p1^2,m1,m2\n#N/A,1,2", "line 2: invariants[0] is '#N/A'"),
        ("1 0 0 0\nmases = 1 1", "line 2: The field 'mases' is not known"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_a_doubtful_record_gets_a_message_with_its_line(text, message, tmp_path):
    path = tmp_path / "points"
    path.write_bytes(text.encode(errors="surrogateescape"))
    (result,) = batch(path)
    assert message in result["error"]


@pytest.mark.parametrize("broken", ["nonsense", '{"id": "x", "masses2": [', "[1, 2]"])
def test_a_broken_line_spoils_only_its_own_record(broken, tmp_path):
    path = tmp_path / "points"
    path.write_text(f'{broken}\n{{"id": 7, "masses2": [0.1]}}\n{broken}\n')
    first, second, third = batch(path)
    assert "line 1" in first["error"] and "line 3" in third["error"]
    assert (second["id"], second["coefficients"]["0"]["-1"]) == (7, ["0.1", "0"])


@pytest.fixture
def read(tmp_path):
    def requests(text, **defaults):
        path = tmp_path / "points"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        found = []
        for entry in read_entries(path, defaults=defaults):
            try:
                found.append(parse(entry, defaults))
            except InputError as error:
                found.append(str(error))
        return found

    return requests


FIELDS = {"regulate": True, "uv": False, "powers": [2, 1], "dimension": 6, "derivative": ["p1^2", "m2^2"]}
FIELDS |= {"numerator": "k.e - 2*k.k", "vectors": {"e": ["0", "1", "-1j", "0"]}, "normalization": "msbar"}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"invariants": [1], "masses": [1, 2]} | FIELDS),
        f'p1^2,m1,m2,{",".join(FIELDS)}\n1,1,2,TRUE,false,2.0 1,6,"[p1^2, m2^2]",k.e - 2*k.k,e = 0 1 -1j 0,msbar',
        "invariants = 1\nmasses = 1 2\nregulate: yes, uv = .false.\npowers = (2, 1)\ndimension = 6\n"
        "derivative = p1^2, m2^2\nnumerator = k.e - 2*k.k\nvectors: e = (0, 1, -1j, 0)\nnormalization = msbar",
    ],
    ids=["json", "csv", "typed"],
)
def test_every_field_becomes_a_plain_value(text, read):
    (request,) = read(text)
    assert request.options == FIELDS == parse(Entry(0, input_record(request))).options
    assert read('{"masses": [1]}')[0].options == {}


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_a_result_can_be_read_again(name, tmp_path):
    bubble = {"momenta": [["5.0000001", 3, 0, 4]], "leg_masses2": [0, 0], "masses": [1, 2]}
    records = [
        bubble | {"rank": 1, "normalization": "collier", "uv": True, "weight": "0.5", "comment": "a, b"},
        bubble | {"numerator": "k.e*k.p1", "vectors": {"e": [0, 1, "1j", 0]}, "real": "no"},
    ]
    results = list(batch(records, digits=8))
    list(batch(records, digits=8, output=tmp_path / name))
    assert list(batch(tmp_path / name, digits=8)) == results
    first, second = (parse(entry).fields for entry in read_entries(tmp_path / name))
    assert first["normalization"] == "collier"
    assert list(first["coefficients"].values()) == list(results[0]["coefficients"].values())
    assert second["value"] == results[1]["value"]


def test_a_result_is_read_at_the_momenta_that_it_was_evaluated_at():
    record = {"momenta": [["5.0000001", 3, 0, 4]], "leg_masses2": [0, 0], "masses": [1, 2]}
    record |= {"moved": "2.0e-8", "moved_momenta": [[5, 3, 0, 4], [-5, -3, 0, -4]]}
    assert parse(Entry(0, record)).point.momenta[0] == (5, 3, 0, 4)
    edited = parse(Entry(0, record | {"momenta": [["13.0000001", 5, 0, 12]]})).point
    assert float(edited.momenta[0][0]) == pytest.approx(13)


@pytest.mark.parametrize(
    ("text", "scales"),
    [
        ("A\nmu^2: 100", [100]),
        ("mu2 = 100\nA\n\nB", [100, 100]),
        ("A\n\nmu2 = 100\nB", [1, 100]),
        ("A\nmu2 = 100\n\nB", [100, 1]),
        ("mu2 = 2\nA\nmu2 = 3\nB", [2, 3]),
        ("A\nmu2 = 2\nB\nmu2 = 3", [2, 3]),
        ("A\n\nmu2 = 2\n\nB\n\nmu2 = 3", [2, 3]),
        ("mu2 = 2\n\nA\n\nmu2 = 3\n\nB\n\nA", [2, 3, 3]),
        ("id = a\nA\nmu2 = 2\nid = b\nB", [2, 1]),
        ("A\nmu2 = 2\nB", ["above or below"] * 2),
        ("A\n\nmu2 = 2\nB\n\nA", [1, 2, "may or may not hold"]),
        ("mu = 2\n\nA\n\nB", ["did you mean 'mu2'"] * 2),
        ("mu2 = 7\nid,p1^2\na,1\nb,2", [7, 7]),
    ],
)
def test_a_setting_reaches_the_points_that_it_is_meant_for(text, scales, read):
    found = read(text.replace("A", "p1 = 5 0 0 1").replace("B", "p1 = 6 0 0 1"), masses="1 1")
    for request, expected in zip(found, scales, strict=True):
        assert expected in request if isinstance(expected, str) else request.point.mu2 == expected


def test_the_masses_of_a_point_replace_all_those_on_top(read):
    text = "m1 = 1, m2 = 2, m3 = 3\np1 = 5 0 0 1\np2 = 5 1 0 0\n\nm1 = 4, m2 = 5\np1 = 6 0 0 1"
    assert [request.point.masses2 for request in read(text)] == [(1, 4, 9), (16, 25)]


@pytest.mark.parametrize(("masses", "count"), [("1 1 1", 2), ("1 1 1 1 1", 1)])
def test_the_masses_tell_whether_a_blank_line_ends_a_point(masses, count, read):
    text = "5 0 0 1\n5 1 0 0\n\n6 0 0 1\n7 0 2 0\n"
    for found in read(text, masses=masses), read(f"{text}masses = {masses}")[-1:] * count:
        assert [request.point.legs for request in found] == [len(masses.split())] * count


@pytest.mark.parametrize("options", [{"masses": "1 1 1 1"}, {"masses": "1 1 1", "particles": "1, 2, 3+4"}])
def test_whole_events_need_nothing_between_them(options, read):
    found = read(
        "".join(f"{5 * k} 0 0 {5 * k}\n{5 * k} 0 0 -{5 * k}\n{5 * k} 3 0 0\n{5 * k} -3 0 0\n" for k in (1, 2)),
        **options,
    )
    assert [request.point.momenta[0][0] for request in found] == [5, 10]


@pytest.mark.parametrize("title", ["", "a b c d\n"])
def test_an_event_with_its_energy_last_needs_a_header(title, read):
    rows = "0 0 5 5\n0 0 -5 5\n3 0 4 5\n-3 0 -4 5\n"
    assert "The energy seems to stand last" in read(title + rows, masses="1 1 1 1")[0]
    with pytest.warns(HexprecWarning, match="energy seems to stand last"):
        assert read(f"E px py pz\n{rows}", masses="1 1 1 1")[0].point.invariants[0] == -50


@pytest.mark.parametrize("rest", ["5 0 0 1\n6 0 1 0", "1.5 0.5 0.5 0.5\n-1.5 -1.5 -2.5 -3.5"])
def test_a_first_row_of_0_1_2_3_can_be_a_momentum(rest, read):
    assert read(f"0 1 2 3\n{rest}", masses="1 1 1 1")[0].point.momenta[0] == (0, 1, 2, 3)


def test_a_setting_that_only_the_last_point_has_gets_a_note(read):
    first, last = read("p1^2,m1,m2\n10,1,2\n11,1,2\nmu2 = 100")
    assert (first.point.mu2, last.point.mu2) == (1, 100)
    assert "mu2 holds for the last point only" in " ".join(first.notes + last.notes)


@pytest.mark.parametrize("text", ["call setmudim(100d0)\nres = b0(10d0, 1d0, 4d0)", "SetMudim[100];\nB0[10, 1, 4]"])
def test_the_scale_of_a_pasted_looptools_program(text, read):
    assert [request.point for request in read(text)] == [Point.from_invariants([10], [1, 4], 100)]


def test_an_energy_of_one_is_no_row_number(read):
    (request,) = read("1 0 0 1 0\n1 0 0 -1 0\n-2 0 0 0 2\nmasses = 1 1 1")
    assert request.point.invariants == (0, 0, 4)


def test_rows_of_a_table_that_are_no_points(read):
    text = "id,p1^2,m1,m2\n,GeV^2,GeV,GeV\n#1,10,1,2\n# b,5,1,2\n# a remark\n#c,11,1,2\nTotal,21,2,4\n"
    requests = read(text)
    assert [request.fields["id"] for request in requests] == ["#1", "#c"]
    assert [note[:7] for request in requests for note in request.notes] == ["line 2:", "line 4:", "line 7:"]
    assert "may be a total or a point" in read(text.replace("21", "22"))[-1]


@pytest.mark.parametrize("header", ["E1,px1,py1,pz1,m1,E2,px2,py2,pz2,m2", "E1,px1,py1,pz1,E2,px2,py2,pz2,m1,m2"])
def test_columns_of_masses_that_fit_the_momenta_are_the_particles(header, read):
    cells = {"E1": 5, "pz1": 4, "m1": 3, "E2": -5, "pz2": -4, "m2": 3}
    (request,) = read(f"{header}\n{','.join(str(cells.get(name, 0)) for name in header.split(','))}", masses="1 2")
    assert request.point.masses2 == (1, 4)
    assert any("masses of the particles" in note for note in request.notes)


@pytest.mark.parametrize(
    ("call", "fields"),
    [
        ('C0i("cc001", 1, 2, 3, 4, 5, (6,-1))', {"masses2": ["4", "5", "(6,-1)"], "rank": 3}),
        ("I get NaN from B00(1, 173^2, 2, mu2=9).", {"masses2": ["173^2", "2"], "rank": 2, "mu2": "9"}),
        ("B0[1.5 - 100, 1, 1]", {"invariants": ["1.5 - 100"]}),
        ("PVB[0, 1, 10, 2, 3, Weights -> {2, 1}]", {"powers": [2, 1], "rank": 1}),
        ("C0(1, 1, 4; 1, 0, 1)", {"invariants": ["1", "1", "4"], "masses2": ["1", "0", "1"]}),
        ("In[3]:= DB1[1,\n 2, 3]", {"rank": 1, "derivative": ["p1^2"]}),
        ("PaVe[1, 2, {1, 2, 3}, {4, 5, 6}]", {"masses2": ["4", "5", "6"], "rank": 2}),
        ("PVB[1, 1, 10, 2, 3]", {"invariants": ["10"], "masses": ["2", "3"], "rank": 3}),
        ("ScalarC0[1, 2, 3, 4, 5, 6]", {"masses": ["4", "5", "6"], "rank": 0}),
    ],
)
def test_a_pasted_call_names_its_point(call, fields, read):
    assert input_record(read(call)[0]).items() >= fields.items()


def test_whatever_is_not_used_is_named_once(tmp_path, caplog):
    path = tmp_path / "points.csv"
    path.write_bytes(
        "Run 7\nalpha = 0.1\n,p1^2,m0,m1,rank,weight,caf\xe9\n0,1,1,2,0,0.5,x\n1,2,1,2,0,2,y\n".encode("cp1252")
    )
    with caplog.at_level(logging.INFO, "hexprec"):
        results = list(batch(path, digits=5, rank=2))
    assert [(r["id"], r["rank"], r["weight"], r["caf\xe9"]) for r in results] == [
        ("0", 0, "0.5", "x"),
        ("1", 0, "2", "y"),
    ]
    for words in "'Run 7'", "'alpha = 0.1'", "Windows-1252", "'caf\xe9'", "--rank is not used":
        assert caplog.text.count(words) == 1


def test_many_skipped_lines_are_counted(read):
    notes = [note for request in read("Event\np1 = 5 0 0 1\n" * 50, masses="1 1") for note in request.notes]
    assert len(notes) == 21
    assert notes[-1] == "30 more lines, from line 41 to line 99, are skipped likewise."


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files(compress, read):
    assert read(compress(FILES["csv"].encode("utf-16")))[0].point == POINT


def test_a_workbook_is_named(read):
    with pytest.raises(InputError, match="save the table as CSV"):
        read(b"PK\x03\x04")


@pytest.mark.parametrize(
    ("start", "repeated", "count", "end"),
    [
        ('{"invariants": [', "1,", 10**6, "1]}"),
        ('[{"invariants": [', "1,", 10**6, "1]}]"),
        ('{"invariants": [', "1,", 10**4, "1]}"),
        ('{"id": "', "a", 2 * 10**7, '"}'),
        ("id,invariants\na,", "1 ", 10**6, ""),
        ("invariants = ", "1 ", 10**4, ""),
        ("", "1 0 0 1\n", 10**5, ""),
        ("E,px,py,pz\n", "1,0,0,1\n", 10**5, ""),
        ("", "[", 10**4, ""),
        ("", "mu2 = 1\n", 10**5, ""),
        ("", "text\n", 10**6, ""),
        ("", "\n", 10**7, ""),
    ],
    ids=lambda value: str(value)[:12],
)
@pytest.mark.slow
def test_what_is_past_a_limit_is_refused(start, repeated, count, end, read):
    (message,) = read(gzip.compress((start + repeated * count + end).encode(), 1), masses="1 1")
    assert "limit" in message
