"""Reaching a Dask cluster."""

from __future__ import annotations

import importlib.metadata
import logging
from typing import Any

from dpframe.batch import interrupts
from dpframe.errors import InputError
from dpframe.runtime.extras import import_extra

CONNECT_SECONDS = 10


def version() -> str:
    return importlib.metadata.version("dpframe")


def require_version(wanted: str) -> None:
    """Runs on a worker."""
    if (own := version()) != wanted:
        raise InputError(f"the Dask workers have dpframe {own}, but this is {wanted}")


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Dask logs pages of them on losing its scheduler, which dpframe reports in one line."""
    return not record.exc_info


def connect(address: str) -> Any:
    distributed = import_extra("distributed", "dask")
    logging.getLogger("distributed.client").addFilter(_has_no_traceback)
    try:
        with interrupts.allowed():
            return distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def count_slots(client: Any) -> int:
    try:
        return int(sum(client.nthreads().values()))
    except OSError:
        return 0  # The client notices a lost scheduler a moment later.
