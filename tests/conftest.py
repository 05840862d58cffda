import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# The tests make millions of objects, and two workers share the cores, so idle OpenMP threads should not spin.
gc.set_threshold(100_000, 10, 100)
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")

# A shell's background job inherits an ignored SIGINT, and the tests of Ctrl-C would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).resolve().parents[1]


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the tests marked long")


def pytest_collection_modifyitems(config, items):
    """Long tests run under ``--long``, under ``-m``, or when their file is named."""
    if config.getoption("long") or config.getoption("markexpr"):
        return
    named = {Path(argument.partition("::")[0]).resolve() for argument in config.args}
    left_out = {item for item in items if item.get_closest_marker("long") and item.path not in named}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


def pytest_sessionfinish():
    """Spare the last collections a walk over all that the tests keep."""
    gc.freeze()


@pytest.fixture(scope="session")
def instances():
    """The folder of public benchmark instances, which is not part of the project."""
    folder = Path(os.environ.get("DPFRAME_INSTANCES", ROOT.parent / "shared" / "instances"))
    if not folder.is_dir():
        pytest.skip("the public benchmark instances are absent; set DPFRAME_INSTANCES")
    return folder
