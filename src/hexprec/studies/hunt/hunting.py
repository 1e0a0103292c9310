"""A hunt from its arguments to what it found, as records and as text."""

import math
import random
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass
from itertools import product

from hexprec.balls.value import Value
from hexprec.display import Sheet, counted, printable
from hexprec.errors import HexprecError, InputError, collected_warnings
from hexprec.exact.numbers import ONE
from hexprec.exact.text import to_real, to_text
from hexprec.exact.tree import tree
from hexprec.export.formulas import formulas_of
from hexprec.export.program import program_of
from hexprec.fields import option_name
from hexprec.kinematics.point import Point
from hexprec.libraries.amplitudes import in_floating_point
from hexprec.libraries.loading import LibraryLike, listed, load
from hexprec.libraries.programs import ExpressionProgram, set_arguments
from hexprec.limits import MAX_LEGS, MAX_RANK, bounded, flag
from hexprec.records.columns import Entry, Record, list_in, table_in
from hexprec.records.request import parse, point_record, result_record
from hexprec.runs.run import Job
from hexprec.sampling.hard.conditions import read_conditions
from hexprec.sampling.hard.recipes import Choices, Space
from hexprec.sampling.hard.symbols import Symbols
from hexprec.sampling.hard.traits import Inputs, is_physical, traits
from hexprec.scoring import verdict as scoring
from hexprec.scoring.reference import ExpressionReference, digits_of
from hexprec.scoring.values import Answer, key_of, term_name
from hexprec.scoring.verdict import JudgedTerm, required_digits
from hexprec.studies.hunt.explanation import Explainer, Explanation, Extent
from hexprec.studies.hunt.search import Group, Search
from hexprec.studies.hunt.trial import HANG, Prober, TimeIsUp, at_most
from hexprec.symbolic.expression import Expression, definition_of, with_inputs
from hexprec.symbolic.printing import NOTATIONS

_TO_EXPLAIN_IN_OVERTIME = 2
_SPARE_DIGITS = 3
_DRAWS_TO_GET_INSIDE = 5000


@dataclass(frozen=True, repr=False)
class Finding:
    """One kind of failure of one library, at the simplest point that was found for it."""

    point: Point | None
    """None for an expression, whose symbols have the values in `parameters`."""
    library: str
    explanation: str
    """What went wrong, and what is special about the point."""
    digits: float
    """The library's correct digits in its worst value."""
    true_value: str
    library_value: str
    command: str
    """A command that tries the library at this point alone."""
    count: int
    """How many of the points that were tried failed in this way."""
    extent: dict[str, int]
    """How many fresh points with the traits that the explanation names were `tried`, and how many `failed`."""
    parameters: dict[str, float | complex] | None
    series: str | None
    """For a cancellation near a limit, the command for a series that has enough digits at these values."""
    _record: Record
    cure: str | None = None
    """For an expression with a closed form, the command that exports it as code which keeps its digits."""

    def to_dict(self) -> Record:
        """The proven result at the point, with the library's values and the explanation; ready for `json.dump`."""
        return deepcopy(self._record)

    def __repr__(self) -> str:
        """Only the explanation is wrapped, so that the command can be pasted."""
        alike = f"{self.count} of the points that the hunt tried failed in this way"
        rows = {"proven": self.true_value, "library": self.library_value, "alike": alike, "repeat": self.command}
        rows |= {name: text for name, text in (("series", self.series), ("cure", self.cure)) if text}
        lines = (f"  {name + ':':9}{printable(text)}" for name, text in rows.items())
        return "\n".join([Sheet(self.explanation, [], []).text(), *lines])


@dataclass(frozen=True, repr=False)
class Hunt:
    """What `hunt` returns. It prints as the report."""

    findings: list[Finding]
    """One for each kind of failure."""
    points: int
    """At how many points a library was judged."""
    summary: list[str]
    passed: bool
    """Whether there is no finding, and no wrong value that is left out only for want of confirmation."""

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return "\n\n".join([Sheet("\n".join(self.summary), [], []).text(), *map(repr, self.findings)])


def summary(search: Search) -> list[str]:
    found = f"{counted(len(search.groups), 'finding')} below {search.judge.min_digits:g} digits"
    lines = [f"{search.judge.library.name}: {found}, in {counted(search.judged, 'point')}."]
    if not search.answered:
        lines.append("It gave a usable answer at no point. Call it once by itself, to see what is wrong.")
        if isinstance(search.space, Space) and search.judge.library.signature.unusual:
            lines.append("It is called with a point and a rank. If it computes a formula, give that with --expression.")
    for reason, _ in search.declined.most_common(1):
        further = counted(search.declined.total(), "further point")
        lines.append(f"It was not judged at {further}, mostly because {reason.removesuffix('.')}.")
    lines += [f"Its {what} were not checked, since it gives none." for what in sorted(search.unchecked)]
    return lines + [
        f"Failures at {counted(n, 'point')} are left out, because {why}." for why, n in search.unconfirmed.items()
    ]


def finding(search: Search, group: Group, why: Explanation, option: str | None, number: int, fields: Record) -> Finding:
    """`option` is the value of `--library` that names the library, if there is one. `fields` name any expression."""
    judge, trial, point = search.judge, group.trial, group.trial.point
    library, verdict, shown = judge.library, trial.verdict, judge.digits - 1
    if isinstance(point, Point):
        fields = {**point_record(point), "rank": judge.rank}
    else:
        fields = fields | {
            "parameters": {**table_in(fields, "parameters"), **{name: to_text(x) for name, x in point.values}}
        }
    with collected_warnings():  # a point may lie beside a shell on purpose
        request = parse(Entry(0, {"id": f"finding-{number}", **fields}))
        proven = Job(shown + _SPARE_DIGITS, "reduction", True, False).evaluate(request)
    if trial.faults:
        worst = trial.faults[0]
        name = worst.label if worst.power == 0 else term_name(worst.label, worst.power)
        kept = max(min(trial.digits, judge.min_digits - 0.1), 0)  # never rounded up to the required digits
        what = (
            f"has {kept:.1f} correct digits{'' if name == 'value' else f' in {name}'}{_manner(worst, judge.min_digits)}"
        )
        if worst.true.size == 0:
            what = f"does not give 0 for {name}"
        elif worst.label in verdict.allowed:
            what += f", where the rounding of its inputs allows {verdict.allowed[worst.label]:.0f}"
        if verdict.losses:
            what += ". Its worst integral, {1}, has {0:.0f} digits, and exact integrals would leave {2:.0f}".format(
                *verdict.losses
            )
        if verdict.warning or verdict.claimed < judge.min_digits:
            what += ". The library warns of it" + f' ("{verdict.warning}")' * bool(verdict.warning)
        true, theirs = (f"{name} = {_text(value, shown)}" for value in (worst.true, worst.theirs))
    else:
        name, laurent = next(iter(proven._named().items()))
        what, theirs = str(verdict.failure), "no usable answer"
        true = f"{name} = {_pair(*laurent.text())}"
    order = {"arguments": ", ".join(library.signature.names)} if isinstance(library, ExpressionProgram) else {}
    command = _command(fields | order if option else fields, option, judge.min_digits)
    explanation = f"{library.name} {what}. {why}."
    series = _series(search, point, why, fields) if isinstance(point, Inputs) and trial.symptom != HANG else None
    cure = _cure(search, fields) if isinstance(point, Inputs) else None
    about = {
        "library": library.name,
        "library_version": library.version,
        "explanation": explanation,
        "kind": ", ".join([str(trial.symptom).rstrip(":"), *(["isolated"] if why.isolated else sorted(why.traits))]),
        "extent": why.extent._asdict(),
        "library_digits": round(trial.digits, 1),
        "library_values": _values(verdict.terms, shown),
        "failure": verdict.failure and str(verdict.failure),
        "alike": group.count,
        "confirmed_by": "direct",
        "command": command,
        "series": series,
        "cure": cure,
    }
    record = result_record(request, proven) | {name: value for name, value in about.items() if value is not None}
    place, values = (point, None) if isinstance(point, Point) else (None, point.floats())
    told = explanation, trial.digits, true, theirs, command, group.count, why.extent._asdict()
    return Finding(place, library.name, *told, values, series, record, cure)


def _cure(search: Search, fields: Record) -> str | None:
    """The command that exports the formula, with the arguments of the function that failed."""
    assert isinstance(search.space, Symbols)
    formula, fixed = search.space.formula, search.space.fixed
    if isinstance(library := search.judge.library, ExpressionProgram):
        arguments = [name for name in library.signature.names if name in formula.symbols]
    else:
        arguments = library.signature.symbols(formula.symbols) or []
    arguments += sorted(formula.symbols.difference(arguments, fixed if arguments else ()))
    own = {name: value for name, value in table_in(fields, "parameters").items() if name not in arguments}
    with suppress(TimeIsUp, HexprecError), at_most(_TO_EXPLAIN_IN_OVERTIME):
        program_of(formulas_of(definition_of(formula)).by_power[0], sorted(formula.symbols), ())
        words = "--arguments", ", ".join(arguments), "--output", "cured.py"
        return shlex.join(["hexprec", "export", *_options(fields | {"parameters": own}), *words])
    return None


def _series(search: Search, inputs: Inputs, why: Explanation, fields: Record) -> str | None:
    """The command for the first series, in a limit that matters, that has the required digits at the failing values.

    It is computed as a program would, with each step rounded to the library's precision.
    """
    judge, space, values = search.judge, search.space, dict(inputs.values)
    assert isinstance(space, Symbols)
    reference, bits = ExpressionReference(space.formula, values, judge.digits, {}), judge.library.bits
    limits = [] if why.isolated else [x for trait in inputs.traits if trait.name in why.traits for x in trait.limits]
    with suppress(TimeIsUp), at_most(_TO_EXPLAIN_IN_OVERTIME), collected_warnings():
        for (name, centre), order in product(limits, (2, 4, 8)):
            at = "infinity" if centre is None else NOTATIONS["text"].write(tree(centre))
            with suppress(HexprecError):
                rounded = in_floating_point(space.formula.series(name, order, at), values, bits)
                if scoring.judge(Answer({"value": rounded}), reference).fewest >= judge.min_digits:
                    own = {x: y for x, y in table_in(fields, "parameters").items() if x not in space.formula.symbols}
                    limit = [
                        "--series",
                        name,
                        *([f"--at={at}"] if at[0] == "-" else ["--at", at]),
                        "--order",
                        str(order),
                    ]
                    return shlex.join(["hexprec", "reduce", *_options(fields | {"parameters": own}), *limit])
    return None


def _manner(term: JudgedTerm, digits: float) -> str:
    """Words for an error that has a simple shape."""
    if term.theirs is None:
        return ""
    (a, b, _), (c, d, _), small = term.true, term.theirs, term.true.size / 10 ** max(int(digits), 3)
    shapes = {
        "it is 0": c == d == 0,
        "the sign is wrong": max(abs(a + c), abs(b + d)) < small,
        "it is the complex conjugate, as with the wrong sign of i0": max(abs(a - c), abs(b + d)) < small,
        "only the imaginary part is wrong": abs(a - c) < small,
        "only the real part is wrong": abs(b - d) < small < abs(b),
    }
    return next((f" ({words})" for words, holds in shapes.items() if holds), "")


def _pair(real: str, imag: str) -> str:
    return real if float(imag) == 0 else f"{real} {'-' if imag[0] == '-' else '+'} {imag.lstrip('-')}j"


def _text(value: Value | None, digits: int) -> str:
    return "not a finite number" if value is None else _pair(*value.text(digits))


def _values(terms: tuple[JudgedTerm, ...], digits: int) -> Record:
    """The library's values in the shape of a result's, and in its own convention."""
    tables: dict[str, dict[str, dict[str, list[str]]]] = {}
    for term in terms:
        series = tables.setdefault(term.wanted.part.kind, {}).setdefault(term.name, {})
        text = term.theirs.text(digits) if term.theirs else ("nan", "nan")
        series[str(key_of(term.power))] = list(text)
    return {kind: table.get("", table) for kind, table in tables.items()}


def _command(fields: Record, option: str | None, min_digits: float) -> str:
    """A comparison at the point alone; or its evaluation, for a library that no option can name."""
    words = ["compare", "--library", option, "--min-digits", f"{min_digits:g}"] if option else ["eval", "--certify"]
    return shlex.join(["hexprec", *words, *_options(fields)])


def _options(fields: Record) -> Iterator[str]:
    for name, value in fields.items():
        if name == "parameters":
            yield from (word for symbol, x in table_in(fields, name).items() for word in ("--set", f"{symbol}={x}"))
        elif value not in ([], "1", "r-gamma"):
            rows = list_in(fields, name) if name == "momenta" else [value]
            yield from (option_name(name), "; ".join(" ".join(x) if isinstance(x, list) else str(x) for x in rows))


_LONGEST = 10**7


def hunt(
    library: LibraryLike | Iterable[LibraryLike],
    legs: int | None = None,
    rank: int | None = None,
    *,
    min_digits: float = 8,
    seconds: float = 60,
    seed: int = 0,
    physical: bool = False,
    points: int | None = None,
    expression: Expression | str | None = None,
    parameters: Mapping[str, object] | None = None,
    over: str | Iterable[str] = (),
    where: str | Iterable[str] = (),
    arguments: str | Iterable[str] | None = None,
    mu2: object = 1,
    normalization: str = "r-gamma",
    _clock: tuple[float, Callable[[], None]] | None = None,
) -> Hunt:
    """The kinds of points at which a library has fewer than `min_digits` correct digits, or gives no value.

    `library` is a value of `--library`, a `function(point, rank)`, or a list of these, which share the time.
    The hunt ends after `seconds`, or after trying `points` points on each library, or at Ctrl-C.
    `legs` and `rank` are 3 and 0, or those of a function such as `B1(p2, a, b)`.

    With an `expression` it varies the symbols that `parameters` leaves free: over positive numbers, or `over`
    ranges such as "s = -100 .. 100". `mu2` and `normalization` are those of the expression.
    It tries only points at which the conditions in `where` hold, such as "t u > h^2" or "0 < x < 1".
    `arguments` is the order in which a "program=COMMAND" reads the symbols, such as "s, t, m".
    """
    started, tick = _clock or (time.monotonic(), lambda: None)  # the command starts earlier, and shows its progress
    legs = legs if legs is None else bounded(legs, "legs", 1, MAX_LEGS)
    rank = rank if rank is None else bounded(rank, "rank", 0, MAX_RANK)
    seed, most = bounded(seed, "seed", 0, 2**64), math.inf if points is None else bounded(points, "points", 1, 10**12)
    digits, duration = required_digits(min_digits, "min_digits"), to_real(seconds, "seconds")
    if not 0 < duration <= _LONGEST:
        raise InputError(f"seconds must be above 0 and at most {_LONGEST}.")
    named = listed(library)
    if not named:
        raise InputError("There is no library to try. Name one, such as textbook or collier=FOLDER.")
    symbols, fields, physical = None, dict[str, object](), flag(physical, "physical")
    if expression is not None:
        if legs or rank or physical:
            raise InputError(
                "A hunt in an expression varies its symbols, so --legs, --rank and --physical do not apply. "
                "Limit the symbols with --over or --where instead."
            )
        symbols, fields = _symbols(expression, mu2, normalization, parameters or {}, over, where)
        _require_a_point_inside(symbols, seed)
    elif parameters or over or where or (mu2, normalization) != (1, "r-gamma"):
        raise InputError(
            "--set, --over, --where, --mu2 and --normalization apply only to a hunt in an expression. "
            "Give one with --expression, or leave them out."
        )
    searches: list[Search] = []
    tested: dict[Group, Explanation] = {}
    with ExitStack() as stack:
        loading = time.monotonic()
        libraries = [stack.enter_context(load(one)) for one in named]
        set_arguments(libraries, arguments)
        if symbols:
            libraries = [x.for_expression(symbols.formula.symbols, symbols.names, parameters or {}) for x in libraries]
        for loaded in libraries:
            if not 0 < digits <= (held := math.floor(digits_of(loaded.bits))):
                raise InputError(f"min_digits must be above 0, and at most the {held} that {loaded.name} can hold.")
        compiling = max(0, time.monotonic() - loading - float(duration) / 5)  # it must not use up the hunt's time
        end = max(started + float(duration) + compiling, time.monotonic() + float(duration) / 2)
        try:
            for done, loaded in enumerate(libraries):
                n, r = legs or loaded.signature.legs or 3, loaded.signature.structure.rank if rank is None else rank
                space = symbols or Space(n, physical, True if n > 5 or (n == 5 and r) else None)
                share = 0.98 * (end - time.monotonic()) / (len(libraries) - done)
                judge = Prober(loaded, 0 if symbols else r, float(digits), share, symbols.formula if symbols else None)
                searches.append(Search(judge, space, seed, most, tick))
                with collected_warnings() if symbols else nullcontext():  # values lie beside shells on purpose
                    searches[-1].run()
                    _require_an_answer(searches[-1])
                    _explain(searches[-1], tested)
            stopped = []
        except KeyboardInterrupt:
            if not any(search.groups for search in searches):
                raise
            stopped = ["The hunt was stopped early."]
    findings: list[Finding] = []
    for one, search in zip(named, searches, strict=False):
        for group in sorted(search.groups, key=_order):
            why = tested.get(group, Explanation(traits(group.trial.point), Extent(), complete=False))
            findings.append(finding(search, group, why, _option(one), len(findings) + 1, fields))
    lines = [line for search in searches for line in summary(search)]
    passed = not findings and not any(search.doubtful for search in searches)
    return Hunt(findings, sum(search.judged for search in searches), lines + stopped, passed)


def _symbols(
    text: object,
    mu2: object,
    normalization: str,
    parameters: Mapping[str, object],
    over: str | Iterable[str],
    where: str | Iterable[str],
) -> tuple[Symbols, Record]:
    """The values to try, and the fields of a record that name the expression."""
    formula, fixed = with_inputs(text, mu2, normalization, parameters)
    symbols = Symbols(formula, fixed, over, read_conditions(where, formula.symbols, parameters))
    if not isinstance(text, str) or not text.isprintable():  # a command to paste needs one line
        setting = definition_of(symbols.formula)
        parameters = {name: to_text(value) for name, value in symbols.fixed.items()}
        text, mu2, normalization = (
            str(symbols.formula),
            NOTATIONS["text"].write(setting.mu2 or ONE),
            setting.normalization,
        )
    formulas = {name: str(value) for name, value in parameters.items()}
    return symbols, {"expression": text, "mu2": str(mu2), "normalization": normalization, "parameters": formulas}


def _require_a_point_inside(symbols: Symbols, seed: int) -> None:
    """Otherwise the search would spend all its time on points that it may not try."""
    generator = random.Random(seed)
    points = (symbols.point(Choices({}, generator, at % 3 / 2)) for at in range(_DRAWS_TO_GET_INSIDE))
    if symbols.where and not any(points):
        raise InputError(
            f"No point was found at which {' and '.join(condition.text for condition in symbols.where)}. "
            "Symbols are positive by default; give them ranges around the region with --over, such as 't = -9 .. 0'."
        )


def _explain(search: Search, tested: dict[Group, Explanation]) -> None:
    """Test each group's explanation in a share of the time that is left. Groups with one cause become one."""
    judge, pending = search.judge, sorted(search.groups, key=_order)
    judge.deadline = max(judge.deadline, time.monotonic() + _TO_EXPLAIN_IN_OVERTIME)
    causes: dict[object, Group] = {}
    for done, group in enumerate(pending):
        until = time.monotonic() + judge.left / (1 + (len(pending) - done - 1) / 2)
        why = tested[group] = Explainer(judge, search.space, group.trial, group.choices, until).explanation()
        cause = group.trial.symptom, frozenset(why.traits), why.part.legs if why.part else 0, why.isolated
        if (first := causes.setdefault(cause, group)) is not group:
            first.count += group.count
            search.groups.remove(group)


def _order(group: Group) -> tuple[bool, bool, int, int]:
    """Physical points first, then others with real momenta; and among those, the least special."""
    point = group.trial.point
    return (
        "unphysical" in group.traits,
        isinstance(point, Point) and not is_physical(point),
        len(group.traits),
        -group.count,
    )


def _require_an_answer(search: Search) -> None:
    """A hunt that judged nothing must not look like one that found nothing."""
    if not search.judged:
        name = search.judge.library.name
        if search.declined:
            why = search.declined.most_common(1)[0][0].removesuffix(".")
            raise InputError(f"{name} could be judged at no point: {why}.")
        raise InputError(f"The time ran out before {name} could be judged at any point; give it more seconds.")


def _option(library: LibraryLike) -> str | None:
    """The value of `--library` for a library, if it is text or a function that another process can import."""
    if isinstance(library, str):
        return library
    module, name = getattr(library, "__module__", ""), getattr(library, "__name__", "")
    importable = module != "__main__" and getattr(sys.modules.get(module), name, None) is library
    return f"python={module}:{name}" if importable else None
