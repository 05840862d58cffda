"""The picture that ``--plot`` asks for, as the bytes of a file."""

import io
import warnings
from typing import Any

import attrs

import dpframe
from dpframe import plots
from dpframe.errors import InputError
from dpframe.model.data.instance import Instance
from dpframe.model.result import Result
from dpframe.runtime.extras import import_extra


@attrs.frozen
class Picture:
    suffix: str
    panels: tuple[str, ...]
    """Of routes, heatmap and progress; drawn side by side."""

    def prepare(self) -> None:
        import_extra("matplotlib.figure", "plot")

    def check(self, instance: Instance) -> None:
        if instance.coordinates is None and set(self.panels) != {"progress"}:
            raise InputError("--plot needs coordinates to draw routes or heat; --panel progress does without them")

    def draw(self, instance: Instance, result: Result, **heatmap_source: Any) -> bytes:
        # A bare Figure needs neither a screen nor the main thread, as pyplot would.
        size = (9 * len(self.panels), 6.5)
        figure = import_extra("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
        for panel, ax in zip(self.panels, figure.subplots(1, len(self.panels), squeeze=False)[0], strict=True):
            if panel == "routes":
                plots.plot_routes(instance, result, ax)
            elif panel == "heatmap":
                heat = dpframe.heatmap(instance, plugin=result.plugin, **heatmap_source)
                plots.plot_heatmap(instance, heat, result, ax)
            elif result.cost is None:
                ax.set_axis_off()
                ax.text(0.5, 0.5, "no solution, so no progress", ha="center")
            else:
                plots.plot_progress(result, ax)
        buffer = io.BytesIO()
        with warnings.catch_warnings():
            # One for each letter that the font lacks, which the picture itself shows.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(buffer, format=self.suffix[1:], dpi=130, bbox_inches="tight")
        return buffer.getvalue()
