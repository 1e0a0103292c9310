"""Pasted formulas: a call such as `C0[1, 0.49, 0.49, 0.49, 0.49, 1]` that names a point, or a whole expression."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from hexprec.errors import InputError
from hexprec.exact.syntax import Formula, Is, Syntax
from hexprec.fields import OPTION_FIELDS, known_name
from hexprec.integrand.calls import called
from hexprec.limits import MAX_FORMULA_CHARACTERS, shown
from hexprec.readers.lines import COMMENT, Line, ReadingState
from hexprec.readers.settings import SETTING, field_named
from hexprec.records.columns import Entry, Record
from hexprec.records.tokens import is_figure, split_list
from hexprec.symbolic.reading import CALL, INTEGRATION, is_function, results

_MOST_NOTES = 100
_PROMPT = re.compile(r"In ?\[\d+\] ?:=?|>>>|(hexprec\.|looptools\.|X`)|[\s;,.]")
_PROSE = re.compile(r"\b[A-Za-z]{3,} +[A-Za-z]*[a-z]{2}\b|^\s*(?:[-*]|\d+[.)]) +\0\W*$|\0 *(?:=|->)")
_ARITHMETIC = re.compile(
    r"(?:[-+*/^@\d)\]]|[-+*/]\w+|^ *\w{1,3}|= *\w+) *[(\[]* *\0|\0[ )\]]*(?:[-+*^\d(]|/(?!/)|\w{1,3}\b|\0)"
    r"|(?:^ *[-+(]* *(?:\d+(?:\.\d+)?|[A-Za-z])|[*/^]\w+\)*)(?: +\w+){1,20} *\0"
)
_OWN_FUNCTION = re.compile(r"\b(?:DiscB|ScalarC0IR6|PolyLog|Log|Sqrt)\[")
_OPERATION = re.compile(r"[\w)\]] ?[*/^] ?[-\w(]|[A-Za-z)] [-+] [\w(]")
_UNKNOWN_CALL = re.compile(r"(?<![\w\\])[A-Z]\w*\[[^][,]*+,[^][]*+\]")


def _calls(text: str) -> Iterator[tuple[int, int]]:
    """Where each call starts and ends. One whose bracket stays open ends with the text."""
    at = 0
    while call := CALL.search(text, at):
        depth, at = 1, len(text)
        for bracket in re.compile(r"[][()]").finditer(text, call.end()):
            depth += 1 if bracket[0] in "([" else -1
            if not depth:
                at = bracket.end()
                break
        yield call.start(), at


def _beside(text: str, calls: Iterable[tuple[int, int]], mark: str) -> str:
    """The text with a mark in the place of each call."""
    ends = [0, *(at for call in calls for at in call), len(text)]
    return mark.join(text[start:end] for start, end in zip(ends[::2], ends[1::2], strict=True))


def has_arithmetic(text: str) -> bool:
    """Whether something is done to a call in a line, or to another function of Mathematica's. Prose does nothing."""
    beside = _beside(text, _calls(text), "\0")
    beside = re.sub(r"^\s*(?:(?:In|Out) ?\[\d+\] ?:?=?|>>>)|\(\*.*?\*\)|[#!].*", "", beside)
    wrapped = re.search(r"\b(\w+)[(\[] *\0", beside)
    changed = _ARITHMETIC.search(beside) or _OWN_FUNCTION.search(beside) or (wrapped and wrapped[1] != "print")
    return bool(changed) and not _PROSE.search(beside)


class _Pasted:
    """The first lines of a file without their comments, and the same text `beside` its calls, with a NUL for each."""

    def __init__(self, lines: Sequence[str]) -> None:
        texts = [text for text in lines if not COMMENT.match(text) or text.lstrip().startswith("//")]
        self.written = self.text = re.sub(r"(?s)\(\*.*?\*\)", "", "\n".join(texts))
        if not CALL.search(self.text) and not re.search("[=:]", self.text):
            self.text = _UNKNOWN_CALL.sub("A0[m]", self.text)  # a misspelt integral deserves the grammar's error
        self.calls = list(_calls(self.text))
        self.beside = _beside(self.text, self.calls, "\0")
        self.lines_without_calls = [line for line in self.beside.split("\n") if line.strip() and "\0" not in line]


def is_formula(lines: Sequence[str]) -> bool:
    """Whether the first lines of a file are those of one expression, rather than of points."""
    pasted = _Pasted(lines)
    return any(sign(pasted) for sign in _SIGNS_OF_A_FORMULA)


def _integrates(pasted: _Pasted) -> bool:
    """An integrand, as in `LoopIntegrate[..]`, names no point."""
    return bool(INTEGRATION.search(pasted.written))


def _defines_a_function(pasted: _Pasted) -> bool:
    """A definition such as `f[x_] := ..` is only of use in a formula."""
    return bool(re.search(r"\w_[\])] *:?=", pasted.written))


def _sets_symbols_apart(pasted: _Pasted) -> bool:
    """Calls with symbols get their values from a rule `/.` or from a line such as `mt = 173`, which is no field."""
    symbol = re.compile(r"[,(\[{] *[A-Za-z\\](?![a-h]\d)")
    if not any(symbol.search(pasted.text[start:end]) for start, end in pasted.calls):
        return False
    return bool(re.search(r"/\.|(?m:^ *(?!mu2|rank|masses|id)[\w\\\[\], .]+ ?= ?[^\0=]+$)", pasted.beside))


def _continues_over_lines(pasted: _Pasted) -> bool:
    """An operator joins a call to the line above or below. Dashes before all calls are only the bullets of a list."""
    return bool(re.search(r"[-+*/^(] *\n\s*\0|\0\s*\n\s*[+*/^)]|(?m:^[^-\n]*\0\s*\n\s*-)", pasted.beside))


def _has_lines_of_factors(pasted: _Pasted) -> bool:
    """All lines without a call are arithmetic. To skip them would drop a part of the formula."""
    return bool(pasted.calls and pasted.lines_without_calls) and all(map(_is_factor, pasted.lines_without_calls))


def _uses_a_named_call(pasted: _Pasted) -> bool:
    """After `c = C0[..]`, a line that computes with `c` is the result that is wanted."""
    named = set(re.findall(r"(?m)^ *(\w+) *:?= *\0", pasted.beside))
    values = (line.rpartition("=")[2] for line in pasted.lines_without_calls if not _PROSE.search(line))
    return any(named.intersection(re.findall(r"\w+", value)) for value in values)


def _computes_with_a_call(pasted: _Pasted) -> bool:
    """Something is done to a call within one line, where a line goes on while one of its brackets is open."""
    rows = {*re.sub(r"\n(?=[^\[\]]*\])", " ", pasted.text).split("\n"), *_with_brackets_closed(pasted.text)}
    return any(map(has_arithmetic, rows))


def _with_brackets_closed(text: str) -> list[str]:
    """The lines, where only a line's end outside all round brackets counts."""
    depths = accumulate((sign == "(") - (sign == ")") for sign in text)
    joined = "".join(" " if sign == "\n" and depth else sign for sign, depth in zip(text, depths, strict=True))
    return joined.split("\n")


def _is_factor(line: str) -> bool:
    """Whether a line without a call is arithmetic with symbols, and no title or setting."""
    setting = SETTING.match(line.strip())
    if re.search("[=:,]", line) or _PROSE.search(line) or (setting and field_named(setting[1])):
        return False
    return bool(_OPERATION.search(line) and re.search("[A-Za-z]", line))


def read_formulas(lines: Iterable[Line]) -> Iterator[Entry]:
    """The expression in a file. Lines that each begin a formula with integrals are a record each."""
    text, count, first = "", 0, 0
    for line in lines:
        text += "\n" * (line.number - max(count, 1)) + ("" if line.text.startswith("```") else line.text)
        count, first = line.number, first or line.number
        if len(text) > MAX_FORMULA_CHARACTERS:
            break
    try:
        formula = Formula(text, "expression")
        statements = formula.statements(is_function, lines=True)
    except InputError as error:
        yield Entry(first, {}, str(error))
        return
    wanted, notes = results(formula, statements), tuple(_products_of_lines(formula))
    if len(wanted) < 2:
        yield Entry(first, {"expression": text.rstrip()}, notes=notes)
        return
    before = ""
    for statement in statements:
        span, number = formula.text[statement.start : statement.end], formula.text.count("\n", 0, statement.start) + 1
        if not any(statement is each for each in wanted):
            before += f"{span}; "
        else:
            name = statement.parts[0].word if statement.kind is Is.ASSIGNMENT else f"line {number}"
            yield Entry(number, {"id": name, "expression": before + span}, notes=notes)
            notes = ()


def _products_of_lines(formula: Formula) -> Iterator[str]:
    """A note where only its indentation keeps a line with integrals from being a record of its own."""
    lines = formula.text.split("\n")
    for at in formula.indented[:_MOST_NOTES]:
        number = formula.text.count("\n", 0, at)
        if CALL.search(lines[number]) and CALL.search(next(filter(str.strip, reversed(lines[:number])))):
            yield (
                f"line {number + 1} is indented, so it goes on with the line above, as a product. "
                "If it is a formula of its own, remove the indentation."
            )


def read_calls(line: Line, raw: str, progress: ReadingState) -> list[Entry]:
    """The points of the calls in a tidied line. A name with other things in brackets, such as `E1(beam)`, is none."""
    entries, used = [], []
    for start, end in _calls(line.text):
        text, alone = line.text[start:end], not _PROMPT.sub("", line.text[:start] + line.text[end:])
        items = [
            item.strip(" {[")
            for item in re.split("[(\\[]", text, maxsplit=1)[1].split(",")
            if not re.search("=|->", item)
        ]
        if text[-1] in ")]" and (2 * sum(map(is_figure, items)) >= len(items) or (alone and len(items) > 1)):
            used.append((start, end))
            try:
                entries.append(Entry(line.number, {"id": text} | _fields(text, line.number, progress)))
            except InputError as error:
                entries.append(Entry(line.number, {"id": text}, str(error)))
    if entries and has_arithmetic(raw):
        return [Entry(line.number, {"id": raw.strip(), "expression": raw.strip()})]
    if entries and _PROMPT.sub("", beside := _beside(line.text, used, " ")):
        progress.skip(Line(line.number, beside), "stands beside a call")
    return entries


def _fields(text: str, number: int, progress: ReadingState) -> Record:
    name, inside = re.split(" ?[(\\[]", text[:-1], maxsplit=1)
    formula = Formula(f"{name}[{inside if re.search('[,;]', inside) else ', '.join(split_list(inside))}]", "The call")
    structure, invariants, masses, squared, differentiated, options = called(formula, formula.single())

    def written(node: Syntax) -> str:
        items = split_list(span := formula.text[node.start : node.end])
        return items[0] if len(items) == 1 and not re.search(r"\d [-+] \d{3}", span) else span

    fields: Record = {"invariants": list(map(written, invariants))}
    fields["masses2" if squared else "masses"] = list(map(written, masses))
    fields |= {"derivative": ["p1^2"]} if differentiated else {}
    fields |= {"rank": structure.rank} if structure and structure.rank else {}
    for keyword, rule in options.items():
        field = {"Weights": "powers", "Dimensions": "dimension"}.get(keyword, keyword)
        if known_name(field) in ("mu2", "rank", *OPTION_FIELDS):
            fields[field] = formula.text[rule.parts[1].start : rule.parts[1].end].strip("\"'")
        else:
            progress.note(number, f"The option {shown(keyword)} of a call is not used.")
    return fields


_SIGNS_OF_A_FORMULA = (
    _integrates,
    _defines_a_function,
    _sets_symbols_apart,
    _continues_over_lines,
    _has_lines_of_factors,
    _uses_a_named_call,
    _computes_with_a_call,
)
"""Any one of them makes a file an expression. Without one, each call in it is a point."""
