"""The policies and the heatmap that suit any problem, registered like any other plugin's."""

from __future__ import annotations

from collections.abc import Mapping

from dpframe.guidance import policies
from dpframe.guidance.heatmaps import distance
from dpframe.model.hookspecs import hookimpl
from dpframe.model.scoring import Policy, Provider


@hookimpl
def dpframe_policies() -> Mapping[str, Policy]:
    return {
        "cost": policies.cost,
        "heat": policies.heat,
        "heat-potential": policies.heat_potential,
        "priced": policies.priced,
    }


@hookimpl
def dpframe_heatmaps() -> Mapping[str, Provider]:
    return {"distance": distance}
