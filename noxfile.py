"""Development tasks. ``nox`` runs lint and tests; the sessions browser and packaging are extras."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

import nox

ROOT = Path(__file__).resolve().parent
PINNED = ("--constraint", str(ROOT / "constraints.txt"))
EXAMPLES = ROOT / "examples" / "instances"
QUICK = ("--rounds", "20")

nox.options.sessions = ["lint", "tests"]


@nox.session
def lint(session: nox.Session) -> None:
    """Check style, formatting and types."""
    session.install(*PINNED, "-e", ".[dev]")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")


@nox.session
def tests(session: nox.Session) -> None:
    """Run all tests, the long ones too; arguments after -- go to pytest."""
    session.install(*PINNED, "-e", ".[dev]")
    session.run("python", "-m", "pytest", "--long", *session.posargs)


@nox.session
def browser(session: nox.Session) -> None:
    """Test the HTML report in Chromium or Chrome, which must be on PATH or be named by CHROMIUM."""
    session.install(*PINNED, "-e", ".[testing,xlsx]", "playwright", "pytest-xdist")
    session.run("python", "-m", "pytest", "tests/browser", "--long", "--numprocesses=0", *session.posargs)


@nox.session
def packaging(session: nox.Session) -> None:
    """Install a wheel, an sdist and the last commit by git URL, and solve with each outside the checkout.

    Then install each example that is a package.
    """
    session.install(*PINNED, "build")
    with tempfile.TemporaryDirectory() as scratch, session.chdir(scratch):
        session.run("python", "-m", "build", "--outdir", "dist", str(ROOT), silent=True)
        (wheel,), (sdist,) = Path("dist").glob("*.whl"), Path("dist").glob("*.tar.gz")
        for number, source in enumerate([str(wheel), str(sdist), f"git+{ROOT.as_uri()}"]):
            session.install(*PINNED, source)
            session.run("python", "-c", _IS_INSTALLED_AND_TYPED)
            _solve_with_shipped_models(session, f"instances-{number}")
            stops = (str(EXAMPLES / "stops.csv"), "--capacity", "100")
            session.run("dpframe", "solve", *stops, *QUICK, "-o", "plan.html", silent=True)
            session.run("python", "-m", "pip", "uninstall", "--yes", "dpframe", silent=True)
        session.install(*PINNED, f"{wheel}[testing,xlsx]")
        _plan_a_workbook(session)
        _install_examples(session)


_IS_INSTALLED_AND_TYPED = """
import importlib.metadata, importlib.resources
for package in ["dpframe", *(point.module for point in importlib.metadata.entry_points(group="dpframe"))]:
    marker = importlib.resources.files(package) / "py.typed"
    if not marker.is_file() or "site-packages" not in str(marker):
        raise SystemExit(f"{marker} is missing, or is not part of an installed copy")
"""


def _solve_with_shipped_models(session: nox.Session, folder: str) -> None:
    for plugin in ("tsp", "cvrp"):
        session.run("dpframe", "generate", "--plugin", plugin, "--nodes", "30", "-o", folder, silent=True)
    printed = session.run("dpframe", "solve", folder, "--beam-size", "100", "--json", silent=True, stderr=None)
    used = sorted((each["plugin"], each["heatmap"]) for each in map(json.loads, str(printed).splitlines()))
    if used != [("cvrp", "gcn"), ("tsp", "gcn")]:
        session.error(f"expected both problems to be solved with the shipped models, got {used}")


def _plan_a_workbook(session: nox.Session) -> None:
    orders = (str(EXAMPLES / "orders.xlsx"), "--speed", "30")
    session.run("dpframe", "solve", *orders, *QUICK, "-o", "plan.xlsx", "--also", "plan.csv", silent=True)
    session.run("dpframe", "verify", *orders, "plan.csv", silent=True)


def _install_examples(session: nox.Session) -> None:
    """Each example's folder is named after the problem that it offers."""
    folders = sorted(path.parent for path in ROOT.glob("examples/*/pyproject.toml"))
    session.install(*PINNED, *map(str, folders))
    for folder in folders:
        session.run("dpframe", "check", folder.name, "--examples", "10")
