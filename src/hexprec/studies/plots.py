"""Figures, through matplotlib's object interface, which needs no screen and changes no global setting."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle
from typing import Any

from hexprec.errors import InputError, optional
from hexprec.records.columns import Source

STYLES: dict[str, dict[str, Any]] = {
    "paper": {"color": "#0072B2", "marker": "o", "zorder": 3},
    "textbook": {"color": "#D55E00", "marker": "s"},
    "expansion": {"color": "#009E73", "marker": "^"},
}
_COLORS = "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"
_MARKERS, _LINES = "DvPX*<>", ("-", "--", ":", "-.")


def styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A look for each curve that no other has. hexprec's schemes keep theirs in every figure."""
    lines = (line for line in cycle(_LINES) for _ in _COLORS)
    looks = zip(cycle(_COLORS), cycle(_MARKERS), lines)
    others = ({"color": color, "marker": marker, "linestyle": line} for color, marker, line in looks)
    return {name: STYLES.get(name) or next(others) for name in names}


def new_figure(width: float) -> Any:
    return optional("matplotlib.figure").Figure(figsize=(width, 3.6), layout="constrained")


def save_figure(figure: Any, path: Source) -> None:
    try:
        figure.savefig(path, dpi=200)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write the figure {path}: {error}") from None
