"""The report, driven in a headless Chromium."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
import taproute
from playwright.sync_api import sync_playwright

from tests.support import AWKWARD

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@contextmanager
def opened(browser, path):
    """The report as a loaded page. It may log nothing, raise nothing and fetch nothing."""
    page = browser.new_page()
    problems = []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("dialog", problems.append)
    page.on("request", lambda request: request.url == path.as_uri() or problems.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]", timeout=20_000)
    yield page
    page.close()
    assert problems == []


def tip_of(page, selector):
    page.locator(selector).first.dispatch_event("pointermove", {"clientX": 9, "clientY": 9})
    return page.inner_text("#tip")


def test_the_slider_and_the_switch_change_the_map_to_the_tables_figures(browser, pooled_run):
    flows = pooled_run.table("link_flows")
    with opened(browser, pooled_run.folder / "report.html") as page:
        assert (
            page.locator("section")
            .first.inner_text()
            .startswith("Can this run be trusted? No. It is not usable.")
        )
        assert "--resume" in page.inner_text("#trust")
        for interval in (0, 2):
            page.fill("#time", str(interval))
            row = flows.row(interval, named=True)
            assert page.inner_text("#time-label").startswith(row["interval"])
            assert "{mean:,.0f} trips ({lower:,.0f} to {upper:,.0f})".format(**row) in tip_of(
                page, "#flow-map .link"
            )
        page.check("#time-day")
        assert f"whole day: {flows['mean'][:3].sum():,.0f} trips" in tip_of(page, "#flow-map .link")
        colour = page.locator("#flow-map .link").first.get_attribute("stroke")
        page.check("#uncertainty")
        assert page.locator("#flow-map .link").first.get_attribute("stroke") != colour
        assert "within ±5%" in page.inner_text("#flow-legend")


def test_the_explorer_shows_a_pairs_routes_shares_and_times(browser, pooled_run):
    shares = pooled_run.table("path_shares").filter(origin="A", destination="D")
    expected = [
        100 * path["flow_mean"].sum() / shares["flow_mean"].sum()
        for path in shares.partition_by("path")
    ]
    with opened(browser, pooled_run.folder / "report.html") as page:
        page.select_option("#origin", "0")
        page.select_option("#destination", "3")
        assert "South to D" in page.inner_text("#routes")
        shown = [float(text) for text in re.findall(r"([\d.]+)%", page.inner_text("#routes"))]
        assert shown == pytest.approx(expected, abs=0.051)
        assert page.locator("#pair-shares polygon").count() == len(expected)
        assert page.locator("#pair-times rect").count() > 10
        page.click("#reverse")
        assert "South to A" in page.inner_text("#routes")
        for select in ("#profile", "#cost-component", "#cost-station", "#term"):
            before = page.inner_html("main")
            selected = page.locator(select).evaluate("menu => menu.selectedIndex")
            page.select_option(select, index=(selected + 1) % 2)
            assert page.inner_html("main") != before


def test_names_stay_text_on_a_schematic_map(browser, awkward_run):
    with opened(browser, awkward_run.folder / "report.html") as page:
        assert set(AWKWARD) <= set(page.locator("#origin option").all_inner_texts())
        assert "Schematic" in page.inner_text("#flow-map")
        assert "<b>$y^$: <script> to =1+1" in tip_of(page, "#flow-map .link")
        assert "<script>" in page.inner_text("#flows table")
        assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
    assert "$y^$" in awkward_run._repr_html_()
    assert not re.search(r"<script|<img|<b>\$", awkward_run._repr_html_())


def test_the_report_can_be_made_again_and_for_the_oldest_stored_run(browser, town_run, tmp_path):
    stored = Path(__file__).parents[1] / "data" / "run-format-1"
    for run in (town_run, stored):
        with opened(browser, taproute.report(run, tmp_path / "page.html", overwrite=True)) as page:
            assert "What became of every row" in page.inner_text("#ledger")
