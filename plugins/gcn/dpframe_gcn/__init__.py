"""A heatmap for any problem, from a residual gated graph ConvNet. Importing it must not import torch."""

from collections.abc import Callable

import dpframe
from dpframe_gcn.provider import Gcn, GeneralGcn

__all__ = ["Gcn"]


@dpframe.hookimpl
def dpframe_heatmaps() -> dict[str, Gcn]:
    return {"gcn": Gcn(), "gcn-routes": GeneralGcn()}


@dpframe.hookimpl
def dpframe_commands() -> dict[str, Callable[..., None]]:
    from dpframe_gcn.command import train

    return {"train": train}
