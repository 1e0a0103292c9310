"""Four-vectors from tokens: on a line of their own, after a label, or in the lists of a programming language."""

import re
from collections.abc import Iterable, Iterator

from hexprec.exact.text import UNSIGNED
from hexprec.kinematics.events import are_complete
from hexprec.limits import MAX_NESTING, MAX_PARTICLES, shown
from hexprec.readers.lines import Break, Line, Row
from hexprec.records.tokens import CLOSING, OPENING, WRAPPER, separated, tokens

VECTOR_NAME = r"(?:[pk]|pp|ps|psp|p_?ext?|vecs?|p?mom(?:entum|enta|s)?)"
_RANGE = r"(?:\d?:\d?)"
_BRACKETED = rf"[(\[{{]{{1,2}} ?(?:{_RANGE} ?, ?)?(\d\d?) ?(?:, ?{_RANGE} ?)?[)\]}}]{{1,2}}"
_INDEX = rf"_? ?(\d\d?)(?:\[4?\]|\({_RANGE}\))?|_? ?{_BRACKETED}"
LABEL = re.compile(rf"(?i)(?<![^\s,;{{(\[]){VECTOR_NAME}(?:{_INDEX})(?:\^mu)?(?: ?(?::?=|->|[:,;])| |(?=\()|$)")
_MASS_LABEL = re.compile(r"(?i)\bm(?:ass)?_?\d?\d? ?[=:]")
_DECIMAL_COMMAS = re.compile(rf"(?:[-+]?(?:\d*,)?{UNSIGNED}(?:[ ;|]+|$)){{4,}}+")
_LONGEST_ROW = 6  # a number, four components and a mass


def _split(text: str) -> Iterator[str]:
    """The tokens of a tidied line, with each label as `@` and its number, and with decimal commas as points."""
    text = separated(_MASS_LABEL.sub(" ", LABEL.sub(lambda label: f" @{label[1] or label[2]} ", text)))
    if "," in text and "." not in text and _DECIMAL_COMMAS.fullmatch(re.sub(r"@\d+|[()\[\]]", " ", text).strip(" ,;|")):
        text = re.sub(r",(?=\d)", ".", text)
    return tokens(text)


class VectorReader:
    """Reads one statement: a line, and those after it while a bracket is open."""

    def __init__(self, order: tuple[int, ...] | None, named: bool) -> None:
        """`named` says that the numbers are called momenta, so that a flat list of them needs no other proof."""
        self._order, self._named = order, named
        self._levels: list[str] = []  # for each open bracket: "wrapper", "numbers" or "vectors"
        self._runs: list[list[str]] = [[]]
        self._label: int | None = None
        self._line = self._count = 0
        self._held: Row | None = None  # the last row, while a mass may yet follow its bracket
        self._previous = ""

    def read(self, lines: Iterable[Line]) -> Iterator[Row | Break]:
        number = 0
        for number, text, _ in lines:
            for token in _split(text):
                yield from self._take(number, token)
                if self._count > 5 * MAX_PARTICLES or len(self._levels) > MAX_NESTING:
                    limit = f"{MAX_PARTICLES} four-vectors or {MAX_NESTING} levels"
                    yield Row(
                        number,
                        [],
                        problem=(
                            f"The list is past the limit of {limit}. "
                            "Check its brackets, and give each point a list of its own."
                        ),
                    )
                    return
            if not self._levels and (self._count or self._label is None):
                yield from self._rows()
                yield from self._released()
                return
            self._runs.append([])
        yield from self._released()
        yield Row(
            self._line or number,
            [],
            problem=(
                "A bracket is not closed, or a label has no numbers. "
                "Write each momentum in full, as in 'p1 = (5, 0, 0, 5)'."
            ),
        )

    def _take(self, line: int, token: str) -> Iterator[Row | Break]:
        previous, self._previous = self._previous, token
        if token == "..." or token == previous == ",":
            self._line = self._line or line
            self._runs[-1].append(token if token == "..." else "")
        elif re.fullmatch(r"@\d\d?", token):
            yield from self._rows()
            self._label, self._line = int(token[1:]), line
        elif token in OPENING:
            self._levels.append("wrapper" if token == WRAPPER else "numbers")
            outer = [at for at, level in enumerate(self._levels[:-1]) if level != "wrapper"]
            if outer and token != WRAPPER and not self._count and self._levels[outer[-1]] != "vectors":
                self._levels[outer[-1]] = "vectors"
                yield from self._released()
                yield Break.END
        elif token in CLOSING:
            level = self._levels.pop() if self._levels else "wrapper"
            if level != "wrapper":
                yield from self._rows(bracketed=not self._levels or set(self._levels) == {"wrapper"})
            if level == "vectors":
                yield from self._released()
                yield Break.END
        elif token in ";|":
            self._runs.append([])
        elif token not in ",.":
            self._line = self._line or line
            self._runs[-1].append(token)
            self._count += 1

    def _released(self) -> Iterator[Row]:
        if self._held:
            yield self._held
        self._held = None

    def _rows(self, bracketed: bool = False) -> Iterator[Row | Break]:
        """The rows in the numbers since the last closing bracket or label."""
        runs, line, label = [run for run in self._runs if run], self._line, self._label
        items = [item for run in runs for item in run]
        if not items:
            return
        self._runs, self._label, self._line, self._count = [[]], None, 0, 0
        if len(items) == 1 and self._held and label is None and not self._levels:
            self._held.items.extend(items)
            return
        yield from self._released()
        if "..." in items:
            yield Row(line, [], problem="The array is abbreviated by '...'; print all of it.")
        elif len(items) <= _LONGEST_ROW or label is not None:
            self._held = Row(line, items, label, self._order)
        else:
            flat = not all(4 <= len(run) <= _LONGEST_ROW for run in runs)
            runs = self._flat(items) if flat else runs
            edge = Break.END if bracketed or self._levels or flat else Break.LIKELY
            yield edge
            yield from (Row(line, run, None, self._order) for run in runs)
            if not runs:
                text = shown(" ".join(items))
                yield Row(
                    line,
                    [],
                    problem=(
                        f"The {len(items)} numbers {text} are no four-vectors that add up. "
                        "Put each four-vector in a line or in brackets of its own."
                    ),
                )
            yield edge

    def _flat(self, items: list[str]) -> list[list[str]]:
        """The four-vectors in one run of numbers, perhaps each with its mass, if they are a whole event."""
        for width in 4, 5:
            runs = [items[at : at + width] for at in range(0, len(items), width)]
            if len(items) % width == 0 and are_complete([[run[k] for k in self._order or range(4)] for run in runs]):
                return runs
        return [items[at : at + 4] for at in range(0, len(items), 4)] if self._named and len(items) % 4 == 0 else []
