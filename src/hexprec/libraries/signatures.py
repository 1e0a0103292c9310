"""What a Python function stands for, as its name and its parameters tell."""

import inspect
import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import NamedTuple

from hexprec.errors import InputError
from hexprec.exact.interpreter import to_name
from hexprec.exact.syntax import spelt
from hexprec.integrand.tensors import Structure, parse_structure
from hexprec.limits import shown
from hexprec.records.tokens import split_list

Names = str | Iterable[str]
_PROTOCOL = frozenset({"point", "rank", "p", "r", "pt", "_"})
_LEGS = {legs * (legs + 1) // 2: legs for legs in range(1, 7)}


class Signature(NamedTuple):
    """By default, that of `function(point, rank)`, or of a program."""

    required: tuple[str, ...] = ("point", "rank")
    names: tuple[str, ...] = ("point", "rank")
    legs: int | None = None
    """If it takes LoopTools' arguments, their number of legs. Then it gives the one coefficient of a `structure`."""
    structure: Structure = Structure(0, ())
    named_as_integral: bool = False

    @property
    def unusual(self) -> bool:
        """Whether its parameters are neither LoopTools' arguments nor named like a point and a rank."""
        return not self.legs and _PROTOCOL.isdisjoint(self.names)

    def symbols(self, symbols: Collection[str]) -> list[str] | None:
        """The symbol for each of its parameters, if it stands for a whole expression. `p_k` is `p.k`."""
        known = {_plain(symbol): symbol for symbol in symbols}
        taken = [known.get(_plain(name)) for name in self.names]
        count = max([len(self.required), *(at for at, symbol in enumerate(taken, 1) if symbol)])
        if all(taken[:count]) and (count == len(symbols) or (count and not self.named_as_integral)):
            return list(filter(None, taken[:count]))
        misnamed = len(self.required) == len(symbols) and _PROTOCOL.isdisjoint(self.names)
        if not self.named_as_integral and (self.legs or any(taken) or len(self.required) > 2 or misnamed):
            raise InputError(
                f"The function takes {', '.join(self.required)}, but the expression's symbols are "
                f"{', '.join(sorted(symbols)) or 'none'}. "
                "Name its parameters as those, or name it as an integral, such as B0."
            )
        return None


def symbol_names(given: Names, field: str) -> list[str]:
    """The symbols of a list such as "s, t, m", each once."""
    if not isinstance(given, Iterable):
        raise InputError(f"{field} must be a list of symbols, not {shown(given)}.")
    listed = split_list(given) if isinstance(given, str) else given
    names = [to_name(name, f"Each name in {field}") for name in listed]
    for name in (name for at, name in enumerate(names) if name in names[:at]):
        raise InputError(f"{field} has {name} twice. Name each symbol once.")
    return names


def require_among_arguments(symbols: Iterable[str], arguments: Iterable[str]) -> None:
    if missing := sorted(set(symbols).difference(arguments)):
        raise InputError(f"The arguments lack {', '.join(missing)}. Add each to them, or give it a value with --set.")


def _plain(name: str) -> str:
    return re.sub(r"\W+", "_", spelt(name)).strip("_")


def signature_of(function: Callable[..., object]) -> Signature:
    try:
        parameters = [p for p in inspect.signature(function).parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD]
    except (TypeError, ValueError):  # compiled code need not tell
        return Signature()
    names = tuple(p.name for p in parameters)
    required = tuple(p.name for p in parameters if p.default is p.empty)
    legs, own = _LEGS.get(len(set(required) - {"mu2"})), getattr(function, "__name__", "")
    if not legs or names[0] == "point":
        return Signature(required, names)
    for word in re.findall(r"(?i)d?[a-f]\d+", own):
        if word[:2].lower() == "db":
            return Signature(required, names)
        with suppress(InputError):
            return Signature(required, names, legs, parse_structure(word, legs), named_as_integral=True)
    return Signature(required, names, None if len(required) == 1 and names[1:] not in ((), ("mu2",)) else legs)
