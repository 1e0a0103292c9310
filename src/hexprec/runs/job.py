"""What a run does to each record, and what ties a result to its record and to the options of its run."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from flint import fmpq

from hexprec.errors import HexprecError, collected_warnings
from hexprec.exact.numbers import ZERO
from hexprec.exact.text import to_number, to_text
from hexprec.fields import INPUT_FIELDS, known_name, option_name
from hexprec.limits import chosen
from hexprec.records.columns import Entry, Record, located, table_in
from hexprec.records.formats import cell_text
from hexprec.records.request import Request, digest, identity, input_record, parse
from hexprec.records.values import plain_value

_OTHER = "belongs to another record"
_MOVED = ("moved", "moved_momenta")


class Remarks(NamedTuple):
    """What there is to say about one record on standard error."""

    name: str | None = None
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    error: str | None = None
    moved: fmpq = ZERO
    """How far its momenta were moved."""


class Done(NamedTuple):
    """The result of a record as it is written, its key, and the remarks on it."""

    result: Record
    key: str
    remarks: Remarks


def name_of(fields: Mapping[str, object]) -> str | None:
    return next(map(str, identity(fields).values()), None)


class RecordJob(ABC):
    """Workers get a copy, so it must be picklable. If it has a method `close`, each calls that at the end."""

    defaults: Mapping[str, object]
    """The fields that fill those which a record lacks."""
    reads: ClassVar[tuple[str, ...]] = ()
    """The fields of a record that the result depends on beside its input, such as another library's values."""
    reads_from_format_3: ClassVar[tuple[str, ...]] = ()
    judges_values: ClassVar[bool] = False

    @abstractmethod
    def settings(self) -> Record:
        """The other options that results depend on, as JSON values under their names."""

    @abstractmethod
    def result(self, request: Request) -> Record:
        """The result as JSON values. A `HexprecError` fails this record only."""

    def repeated(self, stored: Record) -> Record:
        """The settings that a stored result states. If there are none, an output file adds the field `run`."""
        return {}

    def is_stale(self, stored: Record) -> bool:
        """Whether a stored result of this very record no longer holds, and is to be replaced."""
        return False

    def __call__(self, entry: Entry) -> Done:
        try:
            with collected_warnings() as messages:
                request = parse(entry, self.defaults)
                entry, key = entry._replace(notes=tuple(request.notes)), self._key(request)
                result = self.result(request) | {"key": key}
        except HexprecError as error:
            return self.failure(entry, error)
        except Exception as error:  # a fault of hexprec at one point must not cost the rest of a long run
            return self.failure(entry, f"Internal error, please report it: {error!r}")
        moved = request.moved if "moved" in result else ZERO
        remarks = Remarks(name_of(result), request.notes, messages, moved=moved)
        return Done(result | {"warnings": messages} if messages else result, key, remarks)

    def failure(self, entry: Entry, why: object) -> Done:
        """Its key comes from the record as it was read, since reading on may be what fails."""
        key = digest([_texts(entry.fields), entry.problem, _texts(entry.event), self._options()])
        remarks = Remarks(name_of(entry.fields), entry.notes, error=located(entry, why))
        return Done(identity(entry.fields) | {"error": remarks.error}, key, remarks)

    def stored(self, done: Done) -> Record:
        """A result as an output file holds it: with all that is needed to tell whose it is."""
        stated = not done.remarks.error and self.repeated(done.result)
        return done.result if stated else done.result | {"key": done.key, "run": self._options()}

    def mismatch(self, entry: Entry, stored: Record) -> str | None:
        """Why a stored result is not that of this record in this run, or None if it is."""
        other = _OTHER
        if "key" not in stored:  # an error of format 1
            return None if cell_text(stored.get("id", "")) == cell_text(identity(entry.fields).get("id", "")) else other
        if stored["key"] == self.failure(entry, "").key or self._failed_in_fewer_words(entry, stored):
            return None
        try:
            with collected_warnings():
                request = parse(entry, self.defaults)
            if stored["key"] == self._key(request, stored):
                return None
        except HexprecError as error:
            request, other = None, f"{other} or to other options, as this one fails: {str(error).rstrip('.')}"
        if "run" in stored:
            return _changed(dict(table_in(stored, "run")), self._options()) or _OTHER
        settings = _changed(self.repeated(stored), self.settings())
        if settings or request is None:
            return settings or other
        now = input_record(request)
        differing = [name for name in INPUT_FIELDS if cell_text(stored.get(name)) != cell_text(now.get(name))]
        own = {known_name(name) for name in entry.fields}
        if "id" not in differing and "momenta" in differing and (entry.event or "particles" in self.defaults):
            return "has other momenta, so --particles or the input has changed"
        if not differing or {"id", *own} & set(differing):
            return other
        return _changed(*({name: side[name] for name in differing if name in side} for side in (stored, now)))

    def _failed_in_fewer_words(self, entry: Entry, stored: Record) -> bool:
        """The key of an unreadable record takes in its error, to which a later version may have added advice."""
        earlier = str(stored.get("error", "")).removeprefix(located(entry, ""))
        if not (earlier and entry.problem and entry.problem.startswith(earlier)):
            return False
        return stored["key"] == self.failure(entry._replace(problem=earlier), "").key

    def _options(self) -> Record:
        return {name: _texts(value) for name, value in self.defaults.items()} | self.settings()

    def _key(self, request: Request, stored: Record | None = None) -> str:
        record = {name: value for name, value in input_record(request).items() if name not in _MOVED}
        version = (stored or {}).get("format")
        if version != 1:
            reads = self.reads if version == 2 else self.reads + self.reads_from_format_3
            record |= request.extras | {name: _texts(request.fields.get(name)) for name in reads}
            record |= {"logged": request.logged} if reads and request.logged else {}
        elif stored and "moved" in stored:  # format 1 took in the moved momenta, which differ between versions
            record |= {name: stored.get(name) for name in _MOVED}
        return digest([record, *self.settings().values()])


def defaults_of(keywords: Mapping[str, object]) -> Record:
    """The fields that a caller's keywords give, checked before any record is read. None gives no field."""
    return {
        chosen(name, "A further keyword", INPUT_FIELDS): plain_value(name, value)
        for name, value in keywords.items()
        if value is not None
    }


def _texts(value: object, depth: int = 8) -> object:
    """Any value as JSON that is the same in each run, with numbers as exact text."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Mapping) and depth:
        return {str(name): _texts(item, depth - 1) for name, item in value.items()}
    if depth and isinstance(value, Iterable) and getattr(value, "ndim", hasattr(value, "__len__")):
        return [_texts(item, depth - 1) for item in value]
    try:
        return to_text(to_number(value, "")) if depth else "..."
    except HexprecError:
        return type(value).__name__


def _changed(before: Record, now: Record) -> str | None:
    def worded(value: object) -> str:
        text = "not given" if value is None or value is False else "given" if value is True else cell_text(value)
        return text if len(text) <= 60 else f"{text[:57]}..."

    changes = [
        f"{option_name(name)} was {worded(before.get(name))}, and is now {worded(now.get(name))}"
        for name in before | now
        if cell_text(before.get(name)) != cell_text(now.get(name))
    ]
    return "has other options: " + "; ".join(changes) if changes else None
