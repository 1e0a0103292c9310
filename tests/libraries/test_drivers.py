"""The drivers of the public libraries.

Tests of real builds run where HEXPREC_COLLIER, HEXPREC_LOOPTOOLS, HEXPREC_ONELOOP or HEXPREC_QCDLOOP names the folder.
"""

import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from builds import real_library
from support import by_invariants, generic

from hexprec import InputError, Point
from hexprec.libraries.drivers.builds import KNOWN, compiled, find, stated_version
from hexprec.libraries.loading import load
from hexprec.scoring.reference import Reference

ALL = ["collier", "looptools", "looptools:quad", "oneloop", "oneloop:quad", "qcdloop", "qcdloop:quad"]
needs_gfortran = pytest.mark.skipif(not shutil.which("gfortran") or not shutil.which("ar"), reason="no gfortran")


@pytest.fixture
def tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HEXPREC_CACHE", str(tmp_path / "cache"))

    def make(files):
        for file in map(Path, files.split()):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch()

    return make


@pytest.mark.parametrize(
    ("kind", "given", "binary", "interface", "others"),
    [
        ("collier", ".", "libcollier.so", "modules/collier.mod", "build/CMakeFiles/collier.mod"),
        ("collier", ".", "lib/libcollier.a", "include/collier.mod", "lib/libcollier.so pkgs/a/lib/libcollier.a"),
        ("collier", ".", "lib/libcollier.dylib", "lib_src/collier/mod/collier.mod", ""),
        ("collier", "lib64", "lib64/libcollier.so.1.2", "include/collier/collier.mod", ""),
        ("collier", "lib/libcollier.so", "lib/libcollier.so", "include/collier.mod", "lib/libcollier.a"),
        ("collier", ".", "b/libcollier.a", "b/modules/collier.mod", "a/collier.mod"),
        ("looptools", ".", "build/libooptools.a", None, "x86_64-Linux/lib64/libooptools.a lib/libooptools-quad.a"),
        ("oneloop", ".", "libavh_olo.a", "avh_olo.mod", ""),
        ("oneloop", ".", "lib/liboneloop.so", "include/oneloop/avh_olo.mod", ""),
        ("qcdloop", "build", "build/libqcdloop.so", "src/qcdloop/qcdloop.h", "build/qcdloop.h"),
        ("qcdloop", ".", "lib/x86_64-linux-gnu/libqcdloop.so", "include/qcdloop/qcdloop.h", ""),
    ],
)
def test_layouts(tree, kind, given, binary, interface, others):
    tree(f"{binary} {interface or ''} {others}")
    build = find(KNOWN[kind], given, 53)
    assert (build.binaries[0], build.interface) == (Path(binary).absolute(), interface and Path(interface).absolute())


@pytest.mark.parametrize("record", ["conda-meta/looptools-2.15-h1_0.json", "manual/LT215Guide.pdf"])
def test_the_version_of_a_library_that_states_none(tree, record):
    tree(f"lib/libooptools.a {record}")
    assert stated_version(KNOWN["looptools"], find(KNOWN["looptools"], ".", 53)) == "2.15"


@pytest.mark.parametrize(
    ("text", "files", "cause"),
    [
        ("collier", "", "needs the folder"),
        ("collier=absent", "", "There is no folder"),
        ("collier=.", "collier.mod", "holds no libcollier.a"),
        ("collier=.", "libcollier.a", "but not collier.mod"),
        ("collier=.", "a/libcollier.a b/libcollier.a", "several builds"),
        ("collier:quad=.", "", "53 bits, not with 113"),
        ("looptools:quad=.", "libooptools.a", "configured with --quad"),
        ("looptools=.", "libooptools.a", "there is no gfortran.* FC"),
        ("qcdloop=.", "libqcdloop.so qcdloop/qcdloop.h", r"there is no g\+\+.* CXX"),
    ],
)
def test_what_is_missing_is_named(tree, monkeypatch, text, files, cause):
    tree(files)
    for name in "PATH", "FC", "CXX":
        monkeypatch.setenv(name, "")
    with pytest.raises(InputError, match=cause):
        load(text)


def impostor(value):
    """A library with the names of LoopTools, in which everything is one number."""
    idle = ["ltini", "setlambda", "setdelta", "setuvdiv", "setminmass", "setmudim", "setcmpbits", "setversionkey"]
    source = [f"subroutine {name}\nend" for name in idle]
    source += [f"subroutine {n}put{c}(x)\ncomplex(8) x\nx = {value}\nend" for n in "ABCDE" for c in ("", "C")]
    Path("impostor.f90").write_text("\n".join(source))
    subprocess.run(["gfortran", "-c", "impostor.f90"], check=True)
    subprocess.run(["ar", "rcs", "libooptools.a", "impostor.o"], check=True)


@needs_gfortran
def test_the_cache_and_the_self_test(tree):
    known = KNOWN["looptools"]
    impostor(1)
    with ThreadPoolExecutor(2) as pool:
        (program,) = set(pool.map(lambda _: compiled(known, find(known, ".", 53), 53), range(2)))
    written = program.stat().st_mtime_ns
    with pytest.raises(InputError, match=r"fails the driver's self-test.* correct digits instead of 10"):
        load("looptools=.")
    assert (os.listdir("cache"), program.stat().st_mtime_ns) == ([program.name], written)
    impostor(2)
    assert compiled(known, find(known, ".", 53), 53) != program


@needs_gfortran
def test_a_failed_compilation_shows_the_compilers_words(tree, monkeypatch):
    tree("libcollier.a collier.mod")
    with pytest.raises(InputError, match=r"(?s)does not compile.*FC must name.*Error.*collier\.mod"):
        load("collier=.")
    assert os.listdir("cache") == []
    monkeypatch.setenv("HEXPREC_CACHE", "collier.mod/cache")
    with pytest.raises(InputError, match="HEXPREC_CACHE names another folder"):
        load("collier=.")


POINTS = {
    "tadpole": (Point.from_invariants([], ["3-0.5j"], 7), 4),
    "bubble": (Point.from_invariants([-5], [2, 3], 7), 3),
    "scaleless": (Point.from_invariants([0], [0, 0], 7), 1),
    "soft": (Point.from_invariants([4, 30, 9], [0, 4, 9], 7), 3),
    "collinear": (Point.from_invariants([0, -3, 8], [0, 0, 0], 7), 3),
    "triangle": (Point.from_invariants(["-0.1", "-0.2", "-0.7"], ["0.3", "0.5", "0.9"], 7), 4),
    "massless box": (Point.from_invariants([0, 0, 0, 0, 10, -3], [0, 0, 0, 0], 7), 4),
    "box": (Point.from_invariants([0, 0, 0, 0, 50, -20], ["1-0.25j", "2-0.25j", "3-0.5j", "4-0.5j"], 7), 2),
    "pentagon": (generic(5), 3),
    "pentagon by invariants": (by_invariants(generic(5)), 2),
    "hexagon": (generic(6), 2),
    "heptagon": (generic(7), 1),
}


@pytest.mark.parametrize("name", POINTS)
@pytest.mark.parametrize("text", ALL)
def test_real_builds_agree_at_other_points_than_the_self_tests(text, name):
    library, (point, highest) = real_library(text), POINTS[name]
    reference = Reference(point, 25)
    for rank in range(highest + 1):
        verdict = library.verdict(reference, rank)
        assert bool(verdict.declined) == bool(library.declines(point, rank))
        if not verdict.declined:
            assert (verdict.failure, verdict.unchecked) == (None, ())
            assert verdict.fewest > (17 if "quad" in text else 9), rank
    assert library.version or text.startswith("looptools")


@pytest.mark.parametrize("text", ALL)
def test_no_point_depends_on_the_one_before(text):
    library = real_library(text)
    first, close = (Point.from_invariants([-1, -2, x], [1, 2, 3]) for x in (-7, -7 + 2**-40))
    answers = [library.answer(point, 0) for point in (first, close, first)]
    assert answers[0] == answers[2] != answers[1]


@pytest.mark.parametrize("text", ALL)
def test_limits(text):
    library = real_library(text)
    assert "negative" in library.answer(Point.from_invariants([1], [-1, 2]), 0).declined
    assert bool(library.declines(generic(6), 0)) == bool(library.declines(generic(3), 5)) == (text != "collier")
    assert bool(library.declines(Point.from_invariants(["1e-13"], [1, 2]), 0)) == text.startswith("looptools")
    assert library.declines(Point.from_invariants(range(1, 16), [1] * 6), 0)


def test_the_driver_adds_no_pole_where_collier_changes_its_method():
    answer = real_library("collier").answer(Point.from_invariants([1, 2**-33, 1], [1, 0, 0]), 2)
    assert answer.values["coefficients"]["11"][-1] == 0


def test_collier_gives_its_estimate_its_uv_parts_and_components():
    library = real_library("collier")
    scaleless = library.answer(POINTS["scaleless"][0], 0).values["coefficients"]["0"]
    assert (scaleless[-1], scaleless["uv"]) == (0, 1)
    answer = library.answer(generic(5), 2)
    assert len(answer.values["components"]) == 10
    assert 1e-17 < answer.error < 1e-8


@needs_gfortran
def test_the_manuals_fortran_program(tree):
    page = (Path(__file__).parents[2] / "docs/reference/libraries.md").read_text("utf-8")
    Path("bubble.f90").write_text(page.partition("file=bubble.f90\n")[2].partition("```")[0])
    subprocess.run(["gfortran", "bubble.f90", "-o", "bubble"], check=True)
    with load("command:120s=./bubble") as library:
        assert library.answer(generic(8), 0).declined == "only the massless B0"
        for invariant in "5", "-1e-40", "1e300":
            verdict = library.verdict(Reference(Point.from_invariants([invariant], [0, 0], "0.3"), 20), 0)
            assert (verdict.failure, verdict.unchecked) == (None, ())
            assert verdict.fewest > 14


@pytest.mark.parametrize("text", ["collier:dd", "looptools:b"])
def test_a_variant_computes_in_another_way(text):
    point = Point.from_invariants([1, 2, 3, 5, 70, -11], [2, 3, 5, 7])
    variant, default = (real_library(name) for name in (text, text.partition(":")[0]))
    assert variant.answer(point, 2).values != default.answer(point, 2).values
    assert variant.verdict(Reference(point, 18), 2).fewest > 10


@pytest.mark.parametrize("rank", range(6))
def test_pjfry_gives_pentagons(rank):
    point = Point.from_momenta([[5, 0, 0, 5], [5, 0, 0, -5], [-4, 1, 2, 1], [-3, 1, -1, -2]], [2, 3, 5, 7, 11], 4)
    assert real_library("pjfry").verdict(Reference(point, 18), rank).overall > 9
