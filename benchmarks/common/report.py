"""A Markdown page of tables and plots."""

from __future__ import annotations

import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import attrs

from common.journal import Run


def number(value: float | None, decimals: int = 2, unit: str = "") -> str:
    return "-" if value is None else f"{value:z,.{decimals}f}{unit}"


def percent(value: float | None) -> str:
    return number(value, 3, "%")


@attrs.frozen
class Panel:
    """Curves of gap against something positive. A curve is a list of (x, gap), and NaN leaves a point out."""

    title: str
    x_label: str
    curves: Mapping[str, Sequence[tuple[float, float]]]


class Report:
    def __init__(self, folder: Path, name: str, title: str) -> None:
        self._folder, self._name, self._blocks = folder, name, [f"# {title}"]

    def text(self, text: str) -> None:
        self._blocks.append(inspect.cleandoc(text))

    def table(self, title: str, note: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """A section. It is left out if it has no rows."""
        if body := list(rows):
            lines = ["| " + " | ".join(map(str, row)) + " |" for row in [columns, ["---"] * len(columns), *body]]
            self._blocks += [f"## {title}", inspect.cleandoc(note), "\n".join(lines)]

    def plot(self, name: str, caption: str, panels: Sequence[Panel], *, steps: bool = False) -> None:
        from matplotlib.figure import Figure

        panels = [each for each in panels if any(math.isfinite(y) for c in each.curves.values() for _, y in c)]
        if not panels:
            return
        columns = min(3, len(panels))
        rows = math.ceil(len(panels) / columns)
        figure = Figure(figsize=(4.6 * columns, 3.5 * rows), layout="constrained")
        labels = list(dict.fromkeys(label for panel in panels for label in panel.curves))
        style = {"drawstyle": "steps-post"} if steps else {"marker": "o"}
        for index, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, index)
            for label, points in panel.curves.items():
                if points:
                    axes.plot(*zip(*points, strict=True), label=label, color=f"C{labels.index(label)}", **style)
            axes.set(title=panel.title, xlabel=panel.x_label, ylabel="mean gap, %")
            # Over a short range, a logarithmic axis would have few labels, or crowded ones.
            if axes.dataLim.x1 > 30 * axes.dataLim.x0:
                axes.set_xscale("log")
                axes.xaxis.set_major_formatter("{x:,.10g}")
                axes.tick_params(axis="x", which="minor", labelbottom=False)
            # Gaps span several decades, and may be zero or below.
            axes.set_yscale("symlog", linthresh=0.1)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set_ylim(bottom=min(axes.dataLim.y0, 0) - 0.01, top=max(2 * axes.dataLim.y1, 0.1))
            axes.grid(alpha=0.3)
            axes.legend(fontsize="small")
        file = f"{self._name}-{name}.png"
        self._folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(self._folder / file, dpi=90)
        self._blocks.append(f"![{caption}]({file})")

    def write(self, runs: Sequence[Run]) -> None:
        """End with how ``runs`` were made, which need not be how the report was."""
        if not runs:
            print("no run has finished, so there is no report")
            return
        commands, machines = ("\n".join(dict.fromkeys(run[field] for run in runs)) for field in ("command", "machine"))
        origin = ["## Commands and machine", f"```sh\n{commands}\n```", machines.replace("\n", "\n\n")]
        path = self._folder / f"{self._name}.md"
        self._folder.mkdir(parents=True, exist_ok=True)
        path.write_text("\n\n".join(filter(None, [*self._blocks, *origin])) + "\n")
        print(f"wrote {path}")
