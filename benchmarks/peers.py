"""Times LoopTools and OneLOop in quadruple precision, at the points of hexprec's own rows."""

import os
import subprocess
import tempfile
from pathlib import Path

from rows import BATCH, doubles

from hexprec import looptools
from hexprec.kinematics.point import point_from_arguments
from hexprec.libraries.base import QUADRUPLE
from hexprec.libraries.drivers.builds import KNOWN, compiled, find
from hexprec.libraries.programs import request

SOURCE = Path(__file__).with_name("quadruple.F90")


def named():
    """The libraries whose builds HEXPREC_LOOPTOOLS and HEXPREC_ONELOOP name."""
    folders = {kind: os.environ.get(f"HEXPREC_{kind.upper()}") for kind in ("oneloop", "looptools")}
    return {kind: folder for kind, folder in folders.items() if folder}


def seconds(kind, folder, row):
    """The mean time of a call. The sum of the values must be hexprec's, so that the same work is timed."""
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, f"{kind}.F90")
        source.write_text(f"#define {kind.upper()}\n{SOURCE.read_text()}")
        program = compiled(KNOWN[kind]._replace(source=str(source)), find(KNOWN[kind], folder, QUADRUPLE), QUADRUPLE)
    points = doubles(row.legs, 5 * BATCH)
    lines = [request(point_from_arguments("", row.legs, x, 1), 0, QUADRUPLE) for x in points]
    run = subprocess.run(
        [program], input="\n".join([str(len(lines)), *lines, ""]), capture_output=True, text=True, check=True
    )
    time, real, imag = map(float, run.stdout.rpartition("seconds")[2].split())
    total = sum(complex(getattr(looptools, row.name[-2:])(*x, digits=17)) for x in points)
    if abs(complex(real, imag) - total) > 1e-9 * abs(total):
        raise SystemExit(f"{KNOWN[kind].title} gives other values than hexprec for {row.name}.")
    return time
