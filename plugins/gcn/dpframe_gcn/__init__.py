"""A heatmap for any problem, from a residual gated graph ConvNet."""

import dpframe
from dpframe_gcn.provider import Gcn, Routes

__all__ = ["Gcn"]


@dpframe.hookimpl
def dpframe_heatmaps() -> dict[str, Gcn]:
    return {"gcn": Gcn(), "gcn-routes": Routes()}
