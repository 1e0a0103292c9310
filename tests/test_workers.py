"""Workers that hang, die or are interrupted."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import flint
import pytest

from hexprec import HexprecError, InputError, batch
from hexprec.runs.run import Job
from hexprec.workers import ordered_map

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or multiprocessing.get_start_method() != "fork", reason="workers must inherit the faults"
)
RECORDS = [{"id": name, "masses2": [k + 1]} for k, name in enumerate(["a", "odd", "b", "c"])]
STUCK = """
import os, signal, subprocess, sys, flint
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell has background jobs ignore it
from hexprec.cli import main
from hexprec.runs.run import Job

def stuck(job, request):
    child = subprocess.Popen(["sleep", "600"])
    os.write(1, f"{os.getpid()} {child.pid}\\n".encode())
    flint.fmpz((2**521 - 1) * (2**607 - 1) + 2**64).factor()

Job.evaluate = stuck
main(sys.argv[1:])
"""


def stuck_in_flint():
    flint.fmpz((2**521 - 1) * (2**607 - 1) + 2**64).factor()


@pytest.fixture
def at_odd(monkeypatch):
    def install(fault):
        def evaluate(job, request, original=Job.evaluate):
            return fault() if request.fields["id"] == "odd" else original(job, request)

        monkeypatch.setattr(Job, "evaluate", evaluate)

    return install


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def all_end(pids):
    deadline = time.monotonic() + 20
    while any(map(alive, pids)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return not any(map(alive, pids))


def assert_only_odd_fails(results, message):
    results = list(results)
    assert message in results.pop(1)["error"]
    assert results == list(batch(RECORDS[:1] + RECORDS[2:]))
    assert multiprocessing.active_children() == []


@pytest.mark.parametrize(("jobs", "pool"), [(1, None), (2, None), (1, ThreadPoolExecutor), (1, ProcessPoolExecutor)])
@pytest.mark.slow
def test_a_timeout_stops_a_record_even_inside_flint(jobs, pool, at_odd):
    at_odd(stuck_in_flint if (jobs, pool) == (1, None) else lambda: time.sleep(600))
    with pool(2) if pool else nullcontext() as executor:
        results = list(batch(RECORDS, jobs=jobs, executor=executor, timeout=2))
    assert_only_odd_fails(results, "timeout of 2 s")


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), "1", True])
def test_a_timeout_is_a_time(timeout):
    with pytest.raises(InputError, match="timeout"):
        batch(RECORDS, timeout=timeout)


@pytest.mark.parametrize(
    ("fault", "message"), [(lambda: os.kill(os.getpid(), 9), "was killed"), (lambda: os._exit(3), "status 3")]
)
def test_a_dead_worker_costs_its_own_record(fault, message, at_odd):
    at_odd(fault)
    assert_only_odd_fails(batch(RECORDS, jobs=2), message)


def test_a_worker_that_dies_between_records_costs_none():
    results = ordered_map(lambda _: os.getpid(), range(2), 1, timeout=600)
    first = next(results)
    os.kill(first, 9)
    os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
    assert next(results) != first
    results.close()


def test_a_broken_executor_is_one_error_and_the_output_resumes(at_odd, monkeypatch, tmp_path):
    at_odd(lambda: os._exit(1))
    with ProcessPoolExecutor(1) as pool, pytest.raises(HexprecError, match="repeat the run"):
        batch(RECORDS, executor=pool, output=tmp_path / "out")
    monkeypatch.undo()
    assert list(batch(RECORDS, output=tmp_path / "out")) == list(batch(RECORDS))


def test_input_that_breaks_off_loses_no_record_before_it():
    def items():
        yield from (-1, -2, -3)
        raise InputError("cut off")

    results = []
    with pytest.raises(InputError, match="cut off"):
        results.extend(ordered_map(abs, items(), 2))
    assert results == [1, 2, 3]


def test_a_script_that_drops_its_run_ends():
    script = "import flint; from hexprec.workers import ordered_map\n"
    script += (
        "run = ordered_map(lambda n: flint.fmpz(n).factor(), [6, (2**521 - 1) * (2**607 - 1) + 2**64], 2); next(run)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_workers_and_their_children_end_with_the_run(number, tmp_path):
    source = tmp_path / "in"
    source.write_text("\n".join(map(json.dumps, RECORDS)))
    arguments = [sys.executable, "-c", STUCK, "batch", source, "--jobs", "2", "--output", tmp_path / "out"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        try:
            pids = run.stdout.readline().split() + run.stdout.readline().split()
            with pytest.raises(InputError, match="Another run is writing"):
                batch(source, output=tmp_path / "out")
            run.send_signal(number)
            assert run.wait(20) != 0 and len(pids) == 4 and all_end(pids)
            assert "Traceback" not in run.stderr.read()
        finally:
            run.kill()
    assert len(list(batch(source, output=tmp_path / "out"))) == 4  # no stale lock
