"""The plots of docs/performance.md."""

from pathlib import Path

from matplotlib.figure import Figure
from running import SUITES, Row

COLOURS = {"private": "#2563b8", "paper": "#c8641b"}
GREY = "#8a93a1"


def draw(results: dict[str, list[Row]], folder: Path) -> None:
    for name, plot in (("training", training), ("operators", sigmoid_cost)):
        if results.get(name):
            plot(results[name]).savefig(folder / f"{name}.png", dpi=110)


def training(rows: list[Row]) -> Figure:
    cases = list(dict.fromkeys(row["data"] for row in rows))
    figure = Figure((3.2 * len(cases), 2.6), layout="constrained")
    for axes, case in zip(figure.subplots(1, len(cases), squeeze=False)[0], cases, strict=True):
        own = [row for row in reversed(rows) if row["data"] == case]
        systems, seconds = [row["system"] for row in own], [row["seconds"] for row in own]
        axes.scatter(seconds, systems, color=[COLOURS.get(system, GREY) for system in systems], zorder=2)
        for system, value in zip(systems, seconds, strict=True):
            axes.annotate(f"{value:.3g}", (value, system), (7, -3), textcoords="offset points")
        axes.set(title=case, xlabel="seconds to train, log scale", xscale="log")
        axes.set(xlim=(min(seconds) / 2, 12 * max(seconds)), ylim=(-0.5, len(systems) - 0.5))
        axes.grid(axis="x", color="#e4e7ec")
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def sigmoid_cost(rows: list[Row]) -> Figure:
    figure = Figure((9.6, 2.8), layout="constrained")
    measures = {"KB": "traffic, KB", "LAN s": "seconds at 0.1 ms", "WAN s": "seconds at 40 ms"}
    for axes, (measure, title) in zip(figure.subplots(1, 3), measures.items(), strict=True):
        for suite in SUITES:
            own = [row for row in rows if (row["operator"], row["suite"]) == ("s2ps", suite)]
            lengths, values = [row["length"] for row in own], [row[measure] for row in own]
            axes.plot(lengths, values, "o-", color=COLOURS[suite], label=suite)
        axes.set(title=f"S2PS: {title}", xlabel="vector length", ylim=(0, 1.1 * axes.get_ylim()[1]))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].legend(frameon=False)
    return figure
