"""Built-in points: those of the paper (arXiv:0807.2984, Tables 2 and 3), and one for scans."""

from hexprec.errors import collected_warnings
from hexprec.kinematics.point import Point
from hexprec.limits import chosen
from hexprec.records.columns import Entry, Record
from hexprec.records.request import parse
from hexprec.records.tokens import split_vectors


def _invariants(invariants: str, masses2: str) -> Record:
    return {"invariants": invariants.split(), "masses2": masses2.split()}


EXAMPLES: dict[str, Record] = {
    "hexagon": {  # Table 3
        "momenta": split_vectors("""
             0.21774554E+03   0                0                0.21774554E+03
             0.21774554E+03   0                0               -0.21774554E+03
            -0.20369415E+03  -0.47579512E+02   0.42126823E+02   0.84097181E+02
            -0.20907237E+03   0.55215961E+02  -0.46692034E+02  -0.90010087E+02
            -0.68463308E+01   0.53063195E+01   0.29698267E+01  -0.31456871E+01
            -0.15878244E+02  -0.12942769E+02   0.15953850E+01   0.90585932E+01"""),
        "masses": ["110", "120", "130", "140", "150", "160"],
    },
    "example1": _invariants("1 1 1 0 1 -3 -6 -5 -7 -2", "0 1 0 1 1"),
    "example2": _invariants("-1 " * 14 + "-5/2", "1 " * 6),
    "example3": _invariants("0 0 49/256 9/100 49/256 4 -1/5 1/5 3/10 -1/2", "49/256 " * 3 + "81/1600 " * 2),
    "tth": {  # e+ e- -> t H tbar at about 1 TeV, with two Z bosons, a massless fermion and two top quarks in the loop
        "momenta": split_vectors(
            "501.5 0 0 501.5; 501.5 0 0 -501.5; -375 -170 -110 -264; -307 -48 228 156; -321 218 -118 108"
        ),
        "masses2": ["8281", "0", "8281", "29929", "29929"],
    },
}


def example(name: str) -> Point:
    with collected_warnings():  # two legs of Table 3 are massless only to its rounding, which no massive loop feels
        return parse(Entry(0, EXAMPLES[chosen(name, "example", EXAMPLES)])).point
