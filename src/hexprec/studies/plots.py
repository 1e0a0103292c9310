"""Figures, through matplotlib's object interface, which needs no screen and changes no global setting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hexprec.errors import InputError
from hexprec.exact.numbers import log10
from hexprec.extras import optional
from hexprec.files.lines import Source

if TYPE_CHECKING:
    from hexprec.studies.scan import Scan

_STYLES: dict[str, dict[str, Any]] = {
    "paper": {"color": "#0072B2", "marker": "o", "zorder": 3},
    "textbook": {"color": "#D55E00", "marker": "s"},
}


def _figure(width: float) -> Any:
    return optional("matplotlib.figure", "plot").Figure(figsize=(width, 3.6), layout="constrained")


def _save(figure: Any, path: Source) -> None:
    try:
        figure.savefig(path, dpi=200)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write the figure {path}: {error}") from None


def save_scans(scans: Sequence[Scan], path: Source) -> None:
    """One panel for each scan: the digits kept against the distance from the zero."""
    figure = _figure(4.8 * len(scans))
    panels = figure.subplots(1, len(scans), sharey=True, squeeze=False)[0]
    for axes, scan in zip(panels, scans, strict=True):
        distances = [log10(step.distance) for step in scan.steps]
        precisions = sorted({bits for _, bits in scan.loss_per_decade})
        for scheme, bits in scan.loss_per_decade:
            dashes = ("-", "--", ":", "-.")[precisions.index(bits) % 4]
            style = _STYLES[scheme] | {"linestyle": dashes, "markerfacecolor": None if dashes == "-" else "white"}
            digits = [step.digits[scheme, bits] for step in scan.steps]
            axes.plot(distances, digits, label=f"{scheme}, {bits} bits", markersize=3.5, linewidth=1.2, **style)
        zero = "Cayley" if scan.approach == "cayley" else f"{scan.approach}'s Gram"
        axes.set_title(f"{scan.steps[0].point.legs} legs, rank {scan.rank}: a {zero} determinant vanishes", fontsize=10)
        axes.set_xlabel(f"Relative {scan.target}")
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.xaxis.set_major_formatter(lambda x, _: f"$10^{{{x:.0f}}}$")
        axes.invert_xaxis()
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("Correct digits")
    panels[0].set_ylim(bottom=-0.8)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2 * len(scans), frameon=False
    )
    _save(figure, path)


def save_distribution(digits: Sequence[float], threshold: float | None, path: Source) -> None:
    """A histogram of the fewest correct digits of each point."""
    figure = _figure(4.8)
    axes = figure.subplots()
    axes.hist(digits, bins=range(math.floor(max(digits, default=0)) + 2), color=_STYLES["paper"]["color"], rwidth=0.9)
    if threshold is not None:
        axes.axvline(threshold, color=_STYLES["textbook"]["color"], linestyle="--", label="required")
        axes.legend(frameon=False)
    axes.set(xlabel="Correct digits of a point's worst value", ylabel="Points")
    for axis in axes.xaxis, axes.yaxis:
        axis.get_major_locator().set_params(integer=True)
    _save(figure, path)
