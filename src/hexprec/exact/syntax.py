"""The one grammar of formulas, in Mathematica's input form and in Python's. The text is never run as code.

Expressions, numerators, symbolic invariants and pasted calls all become the same `Syntax`, which the `Interpreter`
reads. From the loosest to the tightest, the operators are `;`, `=`, `/.` and `//`, `->`, `+ -`, `* /` and the
space, a sign, `^`, and the dot.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from enum import Enum, auto
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn, cast

from hexprec.errors import InputError
from hexprec.exact.numbers import Scalar, gaussian
from hexprec.exact.text import SIGNS, UNSIGNED, to_number, to_real
from hexprec.limits import MAX_FORMULA_CHARACTERS, MAX_FORMULA_NESTING, shown

_GRAMMAR = """
start: [statement] (SEMICOLON [statement])*
?statement: post | post EQUALS statement -> assignment
?post: rule | post REPLACE rule -> replaced | post POSTFIX NAME -> postfix | post PURE atom -> pure
?rule: sum | sum ARROW sum -> rule
?sum: term ((PLUS | MINUS) term)*
?term: signed ((STAR | SLASH) signed | power)*
?signed: power | (PLUS | MINUS) signed -> sign
?power: dot | dot CARET signed -> power
?dot: atom | atom DOT atom -> dot | NAME AT dot -> prefix
?atom: KNOWN -> known | (NUMBER | NAME | STRING) -> word
    | ROUND post END_ROUND -> group | ROUND post COMMA post END_ROUND -> pair
    | CALL ROUND _items END_ROUND -> call | CALL SQUARE _items END_SQUARE -> call
    | CURLY _items END_CURLY -> list | SQUARE _items END_SQUARE -> list
_items: (statement ((COMMA | SEMICOLON) statement)*)?
"""
_SIGNS = {"(": "ROUND", ")": "END_ROUND", "[": "SQUARE", "]": "END_SQUARE", "{": "CURLY", "}": "END_CURLY"}
_SIGNS |= {"+": "PLUS", "-": "MINUS", "*": "STAR", "/": "SLASH", "^": "CARET", "**": "CARET", ".": "DOT"}
_SIGNS |= {",": "COMMA", ";": "SEMICOLON", "=": "EQUALS", ":=": "EQUALS", "//": "POSTFIX", "/.": "REPLACE"}
_SIGNS |= {"@": "AT", "//.": "REPLACE", "->": "ARROW", ":>": "ARROW", "\u2192": "ARROW", "\\[Rule]": "ARROW"}
_OPENING, _CLOSING = ("ROUND", "SQUARE", "CURLY"), ("END_ROUND", "END_SQUARE", "END_CURLY")
_WORDS = "NUMBER", "NAME", "STRING"
_MODULES = r"(?:(?:hexprec|looptools|lt|np|numpy|c?math|mp|mpmath|sp|sympy)\.)+(?=\w+\(|(?:pi|I|eps|d|euler_gamma)\b)"
_PROMPT = r" ?\[\d+\](?://\w+)? ?(?::?=|:)"
_AFTER_OUTPUT = re.compile(rf"\bIn{_PROMPT}|\n\s*\n(?=\S)|\n(?=\w+ *:?=)")
_THOUSANDS = re.compile(r"0x[\da-f]|(?:\d{1,3}|\d*\.(?:\d{3})+)[^\S\n]+\d{3}(?!\d)(?!(?:\.\d*)? *(?:\^|\*\*))")
MINOR = r"\(\d*\|\d*\)"
"""The name of a signed minor, such as `(02|03)`."""
_TOKEN = re.compile(
    rf"""(?P<INPUT>In{_PROMPT})|(?P<OUTPUT>Out{_PROMPT})
    |(?P<SPACE>\s+|\#.*|(?:from [\w.]+ )?import \w.*|<<\s*[\w`/.]+|>>>|{_MODULES}|(?:[A-Za-z]\w*`)+)
    |(?P<COMMENT>\(\*)|(?P<NUMBER>{UNSIGNED}(?:[ij](?!\w))?)|(?P<STRING>"[^"\n]*"|'[^'\n]*')
    |(?P<SIGN>(?!{MINOR})(?:\\\[Rule\]|//?\.(?!\d)|//|\*\*|[-:]>|:=|[-+*/^@.,;=()\[\]{{}}\u2192]))
    |(?P<NAME>(?:[^\W\d_]|\\\[\w+\])(?:\w|\\\[(?!Rule)\w+\])*|{MINOR}|_+\w*)""".replace("\n    ", "")
)
SLOT = "#"
"""The argument of a pure function, and the name of its call: `x // body &` is `#[x, body]`."""
_PURE_FUNCTION = re.compile(r"(?:(?!//)[^;&\n#])*#(?:(?!//[^.])[^;&])*(?=&)")
_CONSTANTS = "d", "D", "eps", "I", "Pi", "pi"


class FormulaError(InputError):
    """A formula cannot be read. The message says where."""


class Is(Enum):
    NUMBER = auto()
    NAME = auto()
    STRING = auto()
    CALL = auto()
    LIST = auto()
    PAIR = auto()
    SUM = auto()
    NEGATIVE = auto()
    PRODUCT = auto()
    INVERSE = auto()
    POWER = auto()
    DOT = auto()
    RULE = auto()
    ASSIGNMENT = auto()
    REPLACED = auto()


class Syntax(NamedTuple):
    """A part of a formula, and where it stands. `word` is a number's text, or the name of a symbol or a function."""

    kind: Is
    parts: tuple[Syntax, ...] = ()
    word: str = ""
    start: int = 0
    end: int = 0


class _Token(NamedTuple):
    type: str
    word: str
    start: int
    end: int
    known: Any = None
    """For a call, the place that holds its syntax once any call with the same text has been read."""

    def __getattr__(self, _: str) -> None:
        """Lark asks a token for places that it does not need here."""


class Formula:
    """A text, and the name of its field for the errors."""

    def __init__(self, text: str, field: str) -> None:
        if len(text) > MAX_FORMULA_CHARACTERS:
            raise InputError(
                f"{field} is past the limit of {MAX_FORMULA_CHARACTERS:,} characters. Split it into several formulas."
            )
        self.text, self.field = _with_lines_joined(text.translate(SIGNS)), field
        self.indented: list[int] = []
        """Where a line would have begun a statement, but for its indentation."""

    def fail(self, at: Syntax | _Token | None, why: str) -> NoReturn:
        if at is None:
            raise FormulaError(f"{self.field} ends too early: {why}.")
        line, column = self.text.count("\n", 0, at.start) + 1, at.start - self.text.rfind("\n", 0, at.start)
        place = f"line {line}, column {column}" if "\n" in self.text.strip() else f"column {column}"
        quoted, end = shown(self.text[at.start : at.end] or at.word), "" if why.endswith("?") else "."
        raise FormulaError(f"{self.field}, at {quoted}{f' in {place}' if self.text else ''}: {why}{end}")

    def number(self, node: Syntax) -> Scalar:
        """The value of a number, or of a pair of them as Fortran writes a complex one."""
        if node.kind is Is.PAIR:
            return gaussian(*(to_real(self.text[x.start : x.end], self.field) for x in node.parts))
        if re.fullmatch(r"\d+([dD][+-]|[qQ][+-]?)\d+", node.word):
            self.fail(node, "this may be one number or a product; write its exponent with e, or else write *")
        return to_number(node.word, self.field)

    def statements(
        self, is_function: Callable[[str], bool] = lambda _: False, names: Collection[str] = (), lines: bool = False
    ) -> list[Syntax]:
        """The parts between semicolons. With `lines`, a line that begins with an operand is a new one too.

        `f(x)` is a call and `s(x)` a product, if `is_function` knows f, and s is one of the `names` or stands alone.
        """
        tokens = self._with_statements(list(self._tokens()), lines)
        lark, parser = _parser()
        try:
            return cast(list[Syntax], parser.parse(self._with_calls(tokens, is_function, {*names, *_CONSTANTS})))
        except lark.UnexpectedToken as error:
            ended = error.token.type == "$END"
            if "NUMBER" in error.expected and "SLASH" not in error.expected:
                self.fail(None if ended else cast(_Token, error.token), "a number, a name or a bracket is missing")
            self.fail(None if ended else cast(_Token, error.token), "a closing bracket or an operator is missing")

    def single(self, names: Collection[str] = ()) -> Syntax:
        """The syntax of a text that is one statement."""
        statements = self.statements(names=names)
        if len(statements) != 1:
            self.fail(statements[1] if statements else None, "there must be one formula")
        return statements[0]

    def _tokens(self) -> Iterator[_Token]:
        """Each input of a notebook is a statement. What it put out only repeats that, and is passed over."""
        at, text, before, has_input = 0, self.text, _Token("", "", 0, 0), False
        function_end = -1  # of the pure function that is being read
        while at < len(text):
            if at <= function_end and (slot := re.compile(r"#[#\w]*|&").match(text, at)):
                if slot[0] not in ("#", "#1", "&"):
                    self.fail(_Token("", "", at, slot.end()), "a function after // has the one argument #")
                yield (before := _Token("END_ROUND" if slot[0] == "&" else "NAME", slot[0][0], at, at := slot.end()))
                continue
            if text.startswith("//", at) and (function := _PURE_FUNCTION.match(text, at + 2)) and text[at + 2] != ".":
                yield from (_Token("PURE", "//", at, at + 2), before := _Token("ROUND", "(", at + 2, at + 2))
                at, function_end = at + 2, function.end()
            match = _TOKEN.match(text, at)
            if at <= function_end and text[at] == "#":
                continue
            if text.startswith("==", at):
                self.fail(_Token("", "", at, at + 2), "to ask whether two sides are the same, subtract them")
            if match is None:
                self.fail(_Token("", "", at, at + 1), "this sign has no meaning in a formula")
            kind, word, at = match.lastgroup or "", match[0], match.end()
            if kind == "COMMENT":
                at = self._after_comment(at)
            elif kind == "OUTPUT" and has_input:
                following = _AFTER_OUTPUT.search(text, at)
                at = following.start() if following else len(text)
            elif kind in ("INPUT", "OUTPUT"):
                has_input = kind == "INPUT"
                yield (before := _Token("SEMICOLON", ";", at, at))
            elif kind != "SPACE":
                word = spelt(word) if kind == "NAME" else word
                token = _Token(_SIGNS[word] if kind == "SIGN" else kind, word, match.start(), at)
                if kind == before.type == "NUMBER" and (before.end == token.start or re.match(r"0\d", word)):
                    self.fail(token, "an operator such as * is missing before this")
                if kind == "NUMBER" and before.type != "CARET" and (spaced := _THOUSANDS.match(text, token.start)):
                    why = "this may be one number or a product; write its digits together, or else write *"
                    self.fail(token._replace(end=spaced.end()), why)
                yield (before := token)

    def _after_comment(self, at: int) -> int:
        depth = 1
        for mark in re.compile(r"\(\*|\*\)").finditer(self.text, at):
            depth += 1 if mark[0] == "(*" else -1
            if not depth:
                return mark.end()
        self.fail(None, "a comment is not closed")

    def _with_statements(self, tokens: list[_Token], lines: bool) -> list[_Token]:
        """The tokens, with a semicolon at each line's end that ends a statement."""
        pieces: list[list[_Token]] = [[]]  # each begins where a statement may
        assigning, depth = set(), 0
        for before, token in zip([None, *tokens], tokens, strict=False):
            if before and not depth:
                complete = before.type in (*_WORDS, *_CLOSING) and "\n" in self.text[before.end : token.start]
                if before.type == "SEMICOLON" or (complete and token.type in (*_WORDS, "ROUND", "PLUS", "MINUS")):
                    pieces.append([])
            depth += 1 if token.type in _OPENING else -1 if token.type in _CLOSING else 0
            if depth > MAX_FORMULA_NESTING:
                self.fail(token, f"brackets are past the limit of {MAX_FORMULA_NESTING} levels")
            if token.type == "EQUALS" and not depth:
                assigning.add(len(pieces) - 1)
            pieces[-1].append(token)
        last_use = {token.word: token.start for token in tokens if token.type == "NAME"}
        joined, begun, final = list(pieces[0]), 0, max(assigning, default=0)
        for at, piece in enumerate(pieces[1:], 1):
            if joined[-1].type == "SEMICOLON":
                begun = at
            elif at in assigning or self._is_new(pieces[begun], piece, begun in assigning, at < final, last_use, lines):
                joined.append(_Token("SEMICOLON", ";", piece[0].start, piece[0].start))
                begun = at
            joined += piece
        return joined

    def _is_new(
        self, first: list[_Token], line: list[_Token], assigns: bool, early: bool, last_use: dict[str, int], lines: bool
    ) -> bool:
        """Whether a line begins a statement, or goes on with the one whose first line is given."""
        signed, indented = line[0].type in ("PLUS", "MINUS"), self.text[line[0].start - 1] != "\n"
        if not assigns:
            if indented and not signed:
                self.indented.append(line[0].start)
            return lines and not signed and not indented
        equals = next(at for at, token in enumerate(first) if token.type == "EQUALS")
        target, value = [x.word for x in first[:equals] if x.type == "NAME" and x.word[-1] != "_"], first[equals + 1 :]
        if early:
            return False
        if all(last_use[name] >= line[0].start for name in target[-1:]):
            return not (signed and (indented or line[-1].type == "SEMICOLON" or target[-1:] == [line[-1].word]))
        if indented or any(a.type == "NAME" and b.type in _OPENING for a, b in pairwise(value)):
            return False
        if signed or any(token.type == "NAME" for token in value):
            self.fail(line[0], "this may or may not go on with the line above; end that with ; or with an operator")
        return True

    def _with_calls(
        self, tokens: list[_Token], is_function: Callable[[str], bool], names: set[str]
    ) -> Iterator[_Token]:
        """The tokens with the names of functions marked. A call whose text came before is one token."""
        closes, commas, opened = {}, [0] * len(tokens), []
        for at, token in enumerate(tokens):
            if token.type in _OPENING:
                opened.append(at)
            elif token.type in _CLOSING and opened:
                closes[opened.pop()] = at
            elif token.type in ("COMMA", "SEMICOLON") and opened:
                commas[opened[-1]] += 1
        after = [token.type for token in tokens[1:]] + [""]
        named = [(token.word, kind) for token, kind in zip(tokens, after, strict=False) if token.type == "NAME"]
        square = any(kind == "SQUARE" for _, kind in named)
        names |= {word for word, kind in named if kind not in ("ROUND", "SQUARE")}

        def is_call(at: int) -> bool:
            name, adjacent = tokens[at].word, tokens[at].end == tokens[at + 1].start
            if commas[at + 1]:
                return adjacent or commas[at + 1] > 1 or is_function(name)
            return name not in names and (adjacent or not square if is_function(name) else adjacent and not square)

        calls: dict[str, list[Syntax]] = {}
        at = 0
        while at < len(tokens):
            token = tokens[at]
            if token.type == "NAME" and (after[at] == "SQUARE" or (after[at] == "ROUND" and is_call(at))):
                close = closes.get(at + 1, at)
                text = self.text[token.start : tokens[close].end]
                kind, at = ("KNOWN", close) if text in calls and close > at else ("CALL", at)
                token = token._replace(type=kind, end=tokens[close].end, known=calls.setdefault(text, []))
            yield token
            at += 1


def _with_lines_joined(text: str) -> str:
    """Without the marks that continue a line in Mathematica and Fortran. FortranForm puts `-` in column six."""
    is_mathematica = re.search(r"\w\[", text)
    text = re.sub(r"\\\r?\n[ \t]*", "", text)
    if is_mathematica:
        return text
    if re.match(r"(?:\s*\n)? {6}", text) and not re.search(r"(?m)^ {0,4}\S", text):  # fixed form: any mark will do
        text = re.sub(r"\r?\n {5}[^\s0]", "", text)
    text = re.sub(r"(?<=[\w)])\r?\n {5}[1-9](?= *[-+])", "", text)
    return re.sub(r"&[ \t]*(?:!.*)?\r?\n(?:[ \t]*&)?|\r?\n {5}(?:[&$>]|-(?=  ))", "", text)


def spelt(name: str) -> str:
    r"""A name in ASCII, with other letters as Mathematica spells them.

    >>> spelt("m\u03bc")
    'm\\[Mu]'
    """

    def letter(match: re.Match[str]) -> str:
        words = unicodedata.name(match[0], "unknown").title().replace("Lamda", "Lambda").split()
        own = [word for word in words if word not in ("Greek", "Small", "Letter", "Lunate", "Symbol", "Sign")]
        return f"\\[{''.join(own).replace('-', '')}]"

    return name if name.isascii() else re.sub(r"[^\x00-\x7f]", letter, name)


def _joined(kind: Is, *parts: Syntax) -> Syntax:
    return Syntax(kind, parts, "", parts[0].start, parts[-1].end)


def _operands(items: Sequence[_Token | Syntax]) -> list[Syntax]:
    """The parts of a rule, without the operators and brackets between them."""
    return [item for item in items if type(item) is Syntax]


def _binary(kind: Is) -> Callable[[object, list[_Token | Syntax]], Syntax]:
    return lambda _, items: _joined(kind, *_operands(items))


def _with_its_sign(kind: Is) -> Callable[[object, list[_Token | Syntax]], Syntax]:
    """`=` differs from `:=`, `->` from `:>`, and `/.` from `//.`."""
    return lambda _, items: _joined(kind, *_operands(items))._replace(word=items[1].word)


class _Builder:
    """What each rule of the grammar gives."""

    power, dot = map(_binary, (Is.POWER, Is.DOT))
    assignment, rule, replaced = map(_with_its_sign, (Is.ASSIGNMENT, Is.RULE, Is.REPLACED))

    def start(self, items: list[_Token | Syntax]) -> list[Syntax]:
        return _operands(items)

    def sum(self, items: list[Any]) -> Syntax:
        return _joined(Is.SUM, items[0], *(self.sign(items[at : at + 2]) for at in range(1, len(items), 2)))

    def term(self, items: list[_Token | Syntax]) -> Syntax:
        pairs = ((before, item) for before, item in zip([None, *items], items, strict=False) if type(item) is Syntax)
        factors = (_joined(Is.INVERSE, x) if before and before[0] == "SLASH" else x for before, x in pairs)
        return _joined(Is.PRODUCT, *factors)

    def sign(self, items: list[Any]) -> Syntax:
        sign, operand = items
        return Syntax(Is.NEGATIVE, (operand,), "", sign.start, operand.end) if sign.type == "MINUS" else operand

    def postfix(self, items: list[_Token | Syntax]) -> Syntax:
        name = items[2]
        return Syntax(Is.CALL, tuple(_operands(items)), name.word, name.start, name.end)

    def pure(self, items: list[_Token | Syntax]) -> Syntax:
        return _joined(Is.CALL, *_operands(items))._replace(word=SLOT)

    def prefix(self, items: list[_Token | Syntax]) -> Syntax:
        return Syntax(Is.CALL, tuple(_operands(items)), items[0].word, items[0].start, items[2].end)

    def word(self, items: list[_Token]) -> Syntax:
        kind, word, start, end, _ = items[0]
        return Syntax(Is[kind], (), word[1:-1] if kind == "STRING" else word, start, end)

    def group(self, items: list[_Token | Syntax]) -> Syntax:
        (inner,) = _operands(items)
        return inner if inner.kind is Is.CALL else inner._replace(start=items[0].start, end=items[2].end)

    def pair(self, items: list[_Token | Syntax]) -> Syntax:
        return self.list(items)._replace(kind=Is.PAIR)

    def call(self, items: list[_Token]) -> Syntax:
        items[0].known.append(self.list(items)._replace(kind=Is.CALL, word=items[0].word))
        return self.known(items)

    def known(self, items: list[_Token]) -> Syntax:
        syntax: Syntax = items[0].known[0]
        return syntax._replace(start=items[0].start, end=items[0].end)

    def list(self, items: Sequence[_Token | Syntax]) -> Syntax:
        return Syntax(Is.LIST, tuple(_operands(items)), "", items[0].start, items[-1].end)


@cache
def _parser() -> tuple[Any, Any]:
    """Lark takes a while to load, and most runs read no formula."""
    import lark

    class Fed(lark.lexer.Lexer):
        """Hands on the tokens that `Formula` has found."""

        def __init__(self, *_: object) -> None: ...

        def lex(self, tokens: Iterator[_Token]) -> Iterator[_Token]:  # type: ignore[override]
            return tokens

    terminals = " ".join(dict.fromkeys([*_SIGNS.values(), *_WORDS, "CALL", "KNOWN", "PURE"]))
    builder = type("Builder", (_Builder, lark.Transformer), {})()
    return lark, lark.Lark(f"{_GRAMMAR}%declare {terminals}\n", parser="lalr", lexer=Fed, transformer=builder)
