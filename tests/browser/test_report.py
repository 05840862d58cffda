"""The report in a real browser. ``nox -s browser`` runs this; it needs Chromium or Chrome, on PATH or as CHROMIUM."""

import os
import shutil

import pytest

import planning
from cli.harness import QUICK
from dpframe.cli.app import run

playwright = pytest.importorskip("playwright.sync_api", reason="nox -s browser installs playwright")
pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    workbook = planning.write_workbook(folder / "day.xlsx", planning.sheets())
    assert run(["solve", str(workbook), *QUICK, "-o", str(folder / "plan.html")]) == 0
    return folder / "plan.html"


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "no Chromium was found; set CHROMIUM"
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.fixture
def page(browser, report):
    """Offline. Any complaint on the console, and any request but for the file itself, fails the test."""
    page, events = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda request: events.append(request.url))
    for name in ("console", "pageerror", "dialog"):
        page.on(name, lambda event: events.append(str(event)))
    page.goto(report.as_uri())
    yield page
    assert events == [report.as_uri()]


def opacities(page):
    return page.locator("svg [data-route]").evaluate_all("all => all.map(each => +getComputedStyle(each).opacity)")


def test_selecting_a_vehicle_highlights_its_route_and_shows_its_stops_alone(page):
    assert (opacities(page), page.locator(".route:visible").count()) == ([1, 1], 2)
    page.get_by_role("button", name="Van").click()
    assert opacities(page)[0] == 1 > 2 * opacities(page)[1]
    assert page.locator(".route:visible h2").inner_text().startswith("Van")
    page.keyboard.press("Escape")
    assert opacities(page) == [1, 1]


def test_the_map_and_the_keyboard_select_too(page):
    page.locator("svg [data-route='1'] .stop").first.click()
    assert page.get_by_role("button", pressed=True).get_attribute("data-route") == "1"
    page.get_by_role("button", name="Van").press("Enter")
    assert page.get_by_role("button", pressed=True).get_attribute("data-route") == "0"


def test_the_timeline_has_each_stop_in_its_order_within_the_track(page):
    assert page.locator("button .serve").count() == 5
    for row in page.get_by_role("button").all():
        track, bars = row.locator(".track").bounding_box(), [bar.bounding_box() for bar in row.locator(".serve").all()]
        edges = [
            track["x"],
            *(x for bar in bars for x in (bar["x"], bar["x"] + bar["width"])),
            track["x"] + track["width"] + 1,
        ]
        assert edges == sorted(edges)


def test_names_stay_text_and_the_stop_left_out_has_its_reason(page):
    assert set(planning.HOSTILE) <= set(page.locator("td").all_inner_texts())
    assert (page.locator("script").count(), page.locator("td b").count()) == (1, 0)
    assert "Crane job\tno vehicle has the skill crane" in page.locator("#left-out").inner_text()


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
