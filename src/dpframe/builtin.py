"""The policies and the heatmap that suit any problem, registered like any other plugin's."""

from __future__ import annotations

from collections.abc import Mapping

from dpframe import policies
from dpframe.heatmaps import Provider, distance
from dpframe.hookspecs import hookimpl
from dpframe.scoring import Policy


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
