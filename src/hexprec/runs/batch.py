"""Evaluates many records."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

from hexprec.errors import HexprecError
from hexprec.evaluation import check_options, evaluate
from hexprec.files.lines import Source
from hexprec.files.reading import Records
from hexprec.files.records import Record, Request, result_record
from hexprec.limits import DEFAULT_DIGITS, chosen, flag
from hexprec.results.conventions import NORMALIZATIONS
from hexprec.results.result import Result
from hexprec.runs.job import RecordJob, defaults_of
from hexprec.runs.run import Run
from hexprec.verification import compare_results


@dataclass(frozen=True)
class Job(RecordJob):
    """What `batch` and `eval` do to each record."""

    digits: int
    method: str
    certify: bool
    cross_check: bool
    defaults: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "digits", check_options(self.digits, self.method))
        chosen(self.defaults.get("normalization", "r-gamma"), "normalization", NORMALIZATIONS)

    def settings(self) -> Record:
        return {"digits": self.digits, "method": self.method, "certify": self.certify, "cross_check": self.cross_check}

    def repeated(self, stored: Record) -> Record:
        flags = {"certify": stored.get("certified") is True, "cross_check": "cross_check" in stored}
        return {"digits": stored.get("digits"), "method": stored.get("method")} | flags

    def result(self, request: Request) -> Record:
        result = self.evaluate(request)
        return result_record(request, result) | (self._cross_check(request, result) if self.cross_check else {})

    def evaluate(self, request: Request) -> Result:
        point, rank = request.point, request.rank
        return evaluate(point, rank, self.digits, method=self.method, certify=self.certify, **request.options)

    def _cross_check(self, request: Request, result: Result) -> Record:
        direct = self.method == "direct"
        options = {name: value for name, value in request.options.items() if name != "eps_order"}
        method = "reduction" if direct else "direct"
        try:
            other = evaluate(request.point, request.rank, self.digits, method=method, **options)
        except HexprecError as error:
            raise HexprecError(f"The cross-check by the method '{method}' failed: {error}") from None
        check = compare_results(other, result) if direct else compare_results(result, other)
        if not check.passed:
            raise HexprecError(f"The two methods agree on {check.digits:.1f} digits only, of {check.required}.")
        return {"cross_check": int(check.digits)}


def batch(
    records: Records,
    *,
    digits: int = DEFAULT_DIGITS,
    method: str = "reduction",
    certify: bool = False,
    cross_check: bool = False,
    jobs: int = 1,
    executor: Executor | None = None,
    timeout: float | None = None,
    output: Source | None = None,
    retry: bool = False,
    **fields: Any,
) -> Iterator[Record]:
    """The result of each record of a file or a list, in order. A record that fails gives `{"id", "error"}`.

    Further keywords, such as `masses`, `rank`, `particles` or `normalization`, fill the fields that a record
    lacks. A record fails if it takes more than `timeout` seconds.

    Without `output`, records are evaluated as the iterator is read. With it, all that the file still
    lacks are evaluated and appended at once, and the iterator reads the file. `retry` tries the file's
    failed records again. A name that ends in `.csv` gives CSV.

    >>> [result["coefficients"]["0"]["-1"] for result in batch([{"masses2": [2]}, {"masses2": [3]}])]
    [['2', '0'], ['3', '0']]
    """
    job = Job(digits, method, flag(certify, "certify"), flag(cross_check, "cross_check"), defaults_of(fields))
    return Run(jobs, executor, timeout, output, retry).results(job, records)
