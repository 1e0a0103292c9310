import csv
import json
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice

import pytest
from support import watching_memory

from hexprec import HexprecError, InputError, batch
from hexprec.records.columns import Entry
from hexprec.runs.run import Job

RECORDS = [{"id": f"r{k}", "invariants": [k, 2, -3], "masses2": [1, 2, "3-1j"], "rank": k % 2} for k in range(6)]
RECORDS[2] = {"id": "bad", "masses2": []}


def command(*arguments):
    return [sys.executable, "-m", "hexprec", "batch", *map(str, arguments)]


def write(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def test_results_do_not_depend_on_the_workers():
    alone = list(batch(RECORDS))
    assert [result["id"] for result in alone] == [record["id"] for record in RECORDS]
    assert set(alone[2]) == {"id", "error"}
    with ThreadPoolExecutor(3) as pool:
        assert alone == list(batch(RECORDS, jobs=2)) == list(batch(RECORDS, executor=pool))


@pytest.mark.slow
def test_a_real_dask_cluster_gives_the_same_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        arguments = command(write(tmp_path / "in", RECORDS), "--scheduler", cluster.scheduler_address, "--timeout", 600)
        run = subprocess.run(arguments, capture_output=True, text=True)
    assert run.returncode == 1
    assert list(map(json.loads, run.stdout.splitlines())) == list(batch(tmp_path / "in"))


def test_a_dask_cluster_that_closes_is_one_error():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(n_workers=0, processes=False, dashboard_address=None, set_as_default=False) as client:

        def records():
            yield RECORDS[0]
            client.close()

        with pytest.raises(HexprecError, match="repeat the run"):
            list(batch(records(), executor=client.get_executor()))


@pytest.mark.parametrize("jobs", [1, 2])
def test_records_are_read_only_a_little_ahead(jobs):
    taken = count()
    endless = ({"masses2": [next(taken) + 1]} for _ in count())
    assert len(list(islice(batch(endless, jobs=jobs), 50))) == 50
    assert next(taken) <= 50 + 16 * jobs


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_a_file_cut_off_anywhere_is_completed_without_repeating_work(name, tmp_path, monkeypatch):
    path, evaluated, original = tmp_path / name, [], Job.__call__
    batch(RECORDS, digits=5, output=path)
    whole = path.read_bytes()
    monkeypatch.setattr(Job, "__call__", lambda job, entry: evaluated.append(entry) or original(job, entry))
    for cut in [0, 1, 5, *range(40, len(whole), 173), whole.index(b"\n"), len(whole) - 1, len(whole)]:
        path.write_bytes(whole[:cut])
        evaluated.clear()
        batch(RECORDS, digits=5, output=path)
        assert path.read_bytes() == whole
        assert len(evaluated) <= 1 or cut < len(whole) - 1
    assert evaluated == []


def test_a_killed_run_resumes(tmp_path):
    records = [{"id": k, "invariants": [k, 2, -3, 1, 5, 7], "masses2": [1, 2, 3, 4]} for k in range(150)]
    source, output = write(tmp_path / "in", records), tmp_path / "out"
    with subprocess.Popen(command(source, "--output", output, "--jobs", 2)) as process:
        while process.poll() is None and not (output.exists() and output.stat().st_size > 2000):
            time.sleep(0.01)
        process.kill()
    subprocess.run(command(source, "--output", output), check=True)
    assert list(map(json.loads, output.read_text().splitlines())) == list(batch(source))


def test_a_file_of_something_else_is_never_overwritten(tmp_path):
    source, output = write(tmp_path / "in", RECORDS), tmp_path / "out"
    batch(RECORDS, digits=5, output=output)
    (tmp_path / "notes").write_text("my notes")
    for records, digits, path in (
        (RECORDS, 6, output),
        (RECORDS[1:], 5, output),
        (RECORDS, 5, tmp_path / "notes"),
        (source, 5, source),
    ):
        before = path.read_bytes()
        with pytest.raises(InputError):
            batch(records, digits=digits, output=path)
        assert path.read_bytes() == before


def test_ids_stay_text_in_a_spreadsheet_and_come_back_whole(tmp_path):
    ids = ["007", "1e5", "=1+1", "MARCH1", "true", "'x", "a,b", "plain"]
    results = batch([{"id": name, "masses2": ["1/3"]} for name in ids], output=tmp_path / "out.csv")
    assert [result["id"] for result in results] == ids
    with open(tmp_path / "out.csv") as stream:
        cells = list(dict.fromkeys(row["id"] for row in csv.DictReader(stream)))
    assert cells == [*(f"'{name}" for name in ids[:-2]), "a,b", "plain"]


@pytest.mark.parametrize("method", ["reduction", "direct"])
def test_cross_check_confirms_each_record(method):
    assert [r["cross_check"] >= 12 for r in batch(RECORDS[:2], digits=12, method=method, cross_check=True)] == [
        True
    ] * 2


@pytest.mark.parametrize(
    "text", ['{"error": "mine"}', '{"error": "mine"}\n', '{"key": 1}', '{"a": [1,', '{"id": "r0"}']
)
@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_a_foreign_line_is_never_taken_for_a_cut_off_result(text, name, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="left as it is"):
        batch(RECORDS, digits=5, output=tmp_path / name)
    assert (tmp_path / name).read_text() == text


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_an_error_belongs_to_its_own_record_until_that_is_mended_and_retried(name, tmp_path):
    batch([{"masses2": []}], output=tmp_path / name)
    with pytest.raises(InputError, match="result 1 belongs to another record"):
        batch([{"masses2": [1]}], output=tmp_path / name)
    [mended] = batch([{"masses2": [1]}], digits=5, output=tmp_path / name, retry=True)
    assert [series["-1"] for series in mended["coefficients"].values()] == [["1", "0"]]


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
@pytest.mark.parametrize("first", [{}, {"invariants": [1, 2]}], ids=["result", "error"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"digits": 6}, "--digits was 5, and is now 6"),
        ({"certify": True}, "--certify was not given, and is now given"),
        ({"method": "direct"}, "--method was reduction, and is now direct"),
        ({"masses": "1 3"}, "--masses was [1, 2], and is now [1, 3]"),
        ({"rank": None}, "--rank was 1, and is now"),
    ],
)
def test_a_refused_resume_names_the_option(name, first, change, message, tmp_path):
    records, options = [{"invariants": [1]} | first], {"digits": 5, "masses": [1, 2], "rank": 1}
    assert list(batch(records, output=tmp_path / name, **options)) == list(
        batch(records, output=tmp_path / name, **options)
    )
    with pytest.raises(InputError, match=re.escape(message)):
        batch(records, output=tmp_path / name, **options | change)


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
@pytest.mark.parametrize("interrupted", [False, True])
def test_retry_mends_the_failed_records_in_place(name, interrupted, tmp_path, monkeypatch):
    path, faults, evaluated = tmp_path / name, {"r0": MemoryError, "r3": MemoryError}, []

    def evaluate(job, request, original=Job.evaluate):
        evaluated.append(request.fields["id"])
        if evaluated[-1] in faults:
            raise faults.pop(evaluated[-1])
        return original(job, request)

    batch(RECORDS, digits=5, output=tmp_path / f"whole-{name}")
    monkeypatch.setattr(Job, "evaluate", evaluate)
    batch(RECORDS[:5], digits=5, output=path)
    assert sum("error" in result for result in batch(RECORDS[:5], digits=5, output=path)) == 3
    evaluated.clear()
    if interrupted:
        faults["r3"] = KeyboardInterrupt
        with pytest.raises(KeyboardInterrupt):
            batch(RECORDS, digits=5, output=path, retry=True)
    batch(RECORDS, digits=5, output=path, retry=True)
    assert evaluated == ["r0", *["r3"] * (1 + interrupted), "r5"]
    assert path.read_bytes() == (tmp_path / f"whole-{name}").read_bytes() and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_a_users_own_fields_are_carried_and_noted_once(name, tmp_path, caplog):
    own = [{"weight": "-0.5E+02", "comment": "=a, b", "channel": "gg"}, {"channel": "007", "late": "x", "E": "5"}]
    records = [{"masses2": [1]} | fields for fields in own * 2]
    results = list(batch(records, output=tmp_path / name))
    assert [result | fields for result, fields in zip(results, own * 2, strict=True)] == results
    assert [sum(field in note for note in caplog.messages) for field in ("channel", "late", "weight")] == [1, 1, 0]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_records(tmp_path):
    def most_held(size, retry):
        with watching_memory() as (watched, held):
            records = watched({"id": k, "masses2": [1] * (k % 2)} for k in range(size))
            results = watched(batch(records, digits=3, output=tmp_path / f"{size}", retry=retry))
            assert sum(1 for _ in results) == size
        return max(held)

    for retry in False, True:
        most_held(20, retry)  # imports and constants
        assert most_held(600, retry) < most_held(60, retry) + 100_000


def test_a_file_resumes_after_advice_was_added_to_an_error():
    job, entry = Job(16, "reduction", False, False), Entry(3, {"id": "a"}, "px is empty.")
    stored = job.stored(job(entry))
    assert job.mismatch(entry._replace(problem="px is empty. Give it a value."), stored) is None
    assert job.mismatch(entry._replace(problem="py is empty."), stored)
    assert job.mismatch(Entry(3, {"id": "b"}, "px is empty. Give it a value."), stored)
    assert job.mismatch(Entry(3, {"id": "a", "masses2": [1]}), stored)
