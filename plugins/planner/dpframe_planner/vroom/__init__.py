"""VROOM's JSON: ``request`` reads it, ``modelling`` states it as a problem, and ``response`` answers it."""

from dpframe_planner.vroom.modelling import check_keys, check_steps, is_request, read, with_records
from dpframe_planner.vroom.response import Response

__all__ = ["Response", "check_keys", "check_steps", "is_request", "read", "with_records"]
