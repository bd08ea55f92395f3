"""Figures for a paper. Needs the extra `epi[plot]`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("epi.plot needs matplotlib: pip install matplotlib") from error

import epi
from epi import _core
from epi._experiments import cost_of

_MOST_STEPS = 4096
_POLYLOGARITHMIC = ("1", "log n", "log^2 n")


def widths(result: epi.Result, ax: Axes | None = None) -> Axes:
    """Width over rounds, for a run with `profile=True`."""
    if result.widths is None:
        raise ValueError("the run has no widths; run it with profile=True")
    ax = ax or pyplot.subplots(layout="constrained")[1]
    counts = np.asarray(result.widths)
    starts = np.arange(0, len(counts), len(counts) // _MOST_STEPS + 1)
    edges = np.append(starts, len(counts))
    if len(counts) > 0:
        ax.stairs(np.add.reduceat(counts, starts) / np.diff(edges), edges + 0.5, fill=True)
        if counts.max() > 100 * counts.min():
            ax.set_yscale("log")
            ax.set_ylim(bottom=0.5)
    ax.xaxis.set_major_locator(MaxNLocator(nbins=6, integer=True))
    ax.set(
        xlabel="round",
        ylabel="width (important steps)",
        title=f"work {result.work:,}, span {result.span:,}",
    )
    return ax


def _fit(growth: str, sizes: Any, costs: Any) -> Any:
    """The class's curve, scaled to the larger half of the points."""
    upper = slice(len(sizes) // 2 if len(sizes) > 3 else 0, None)
    if growth == "exponential":
        return np.exp(np.polyval(np.polyfit(sizes[upper], np.log(costs[upper]), 1), sizes))
    curve = np.array([_core.curve(growth, n) for n in sizes])
    if growth in _POLYLOGARITHMIC[1:] and len(sizes) > 1:
        return np.polyval(np.polyfit(curve[upper], costs[upper], 1), curve)
    return curve * costs[-1] / curve[-1]


def cost(
    rows: Sequence[Mapping[str, Any]],
    which: str = "work",
    claim: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Work or span against n, with the claimed curve, or else the one that fits."""
    points = sorted((row["n"], cost_of(row, which)) for row in rows if row["n"] > 1)
    if not points:
        raise ValueError("there is no row with n above 1 to plot")
    sizes, costs = np.array(points, dtype=float).T
    measured = (
        rows.fits[which]["growth"] if isinstance(rows, epi.Sweep) else epi.growth(sizes, costs)
    )
    named = claim or measured
    ax = ax or pyplot.subplots(layout="constrained")[1]
    ax.plot(sizes, costs, "o", label="measured", zorder=3)
    if named != "unknown":
        label = f"{'claimed' if claim else 'fitted'}: {named.replace('^2', '²').replace('^3', '³')}"
        ax.plot(sizes, _fit(named, sizes, costs), "--", color="0.35", label=label)
    if measured != "exponential":
        ax.set_xscale("log", base=2)
    if measured not in _POLYLOGARITHMIC and costs.min() > 0:
        ax.set_yscale("log")
    ax.set(xlabel="n", ylabel=which)
    ax.legend(frameon=False)
    return ax


def sweep(
    rows: Sequence[Mapping[str, Any]], work: str | None = None, span: str | None = None
) -> Figure:
    """Work and span side by side. `work` and `span` are claims, such as "n log n"."""
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
    cost(rows, "work", work, left)
    cost(rows, "span", span, right)
    return figure
