"""The report in headless Chromium, opened as a local file."""

import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import xseis
from tests.report.conftest import MARKUP

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        reason = "chromium is not on PATH; install it to test the report in a browser"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Its sandbox cannot start as root.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=FLAGS, chromium_sandbox=not is_root
        )


@pytest.fixture
def visit(browser):
    """Open a file offline; any error or request for anything else fails the test."""
    context, problems = browser.new_context(offline=True), []

    def open_page(path, width=1280):
        page = context.new_page()
        page.on("pageerror", problems.append)
        page.on("console", lambda message: message.type == "error" and problems.append(message))
        own = ("data:", "blob:", path.as_uri())
        page.on("request", lambda asked: asked.url.startswith(own) or problems.append(asked.url))
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert not problems


def drawn_rates(figure, role):
    """Read a curve's values off the chart, by the positions of the labelled decades."""
    labels = figure.locator("text:has(tspan)").evaluate_all(
        "all => all.map(e => [+e.getAttribute('y') - 4, e.lastChild.textContent])"
    )
    line = np.polyfit(*np.array([(y, int(text.replace("−", "-"))) for y, text in labels]).T, 1)
    path = figure.locator(f"path.{role}").first.get_attribute("d")
    return 10 ** np.polyval(line, [float(y) for y in re.findall(r" (-?[\d.]+)", path)])


def test_the_reader_picks_a_site_a_frequency_and_branches(two_sites, visit):
    figure = visit(two_sites[1]).locator("#stage-rock .explorer")
    unit = 1e-6 / np.logspace(-2, 0.5, 11) ** 2
    np.testing.assert_allclose(drawn_rates(figure, "named"), 36 * unit, rtol=0.01)
    assert figure.locator("path.branch").count() == 3

    figure.get_by_label("Frequency", exact=True).select_option("PGA")
    figure.get_by_label("Site", exact=True).select_option("Plant")
    assert figure.locator(".title").text_content() == "Site Plant, PGA"
    np.testing.assert_allclose(drawn_rates(figure, "named"), 4 * 3.6 * unit, rtol=0.01)

    figure.get_by_label("model", exact=True).select_option(label=MARKUP)
    assert figure.locator("path.branch").count() == 1
    np.testing.assert_allclose(drawn_rates(figure, "selection"), 4 * 2 * unit, rtol=0.01)
    assert "1 of 3 branches, of weight 0.500" in figure.locator(".status").text_content()


def test_the_mean_of_the_chosen_is_that_of_select(two_sites, visit, tmp_path, monkeypatch):
    rock = two_sites[0]["rock"].to_dataset().isel(site=0, drop=True)
    rock = rock.assign_coords(kind=("branch", np.array(["a", "b", "a"], dtype=object)))
    results = type(two_sites[0]).from_dict({"rock": rock})
    xseis.write_report(results, tmp_path / "whole.html")
    figure = visit(tmp_path / "whole.html").locator(".explorer")
    figure.get_by_label("kind", exact=True).select_option("a")
    wanted = xseis.mean(xseis.select(rock["hazard"], kind="a")).sel(frequency=10)
    np.testing.assert_allclose(drawn_rates(figure, "selection"), wanted, rtol=0.01)

    # With only some of the branches in the page, no mean of them is offered.
    monkeypatch.setattr("xseis.report.explorer._MOST_BRANCHES", 2)
    xseis.write_report(results, tmp_path / "part.html")
    figure = visit(tmp_path / "part.html").locator(".explorer")
    figure.get_by_label("model", exact=True).select_option(index=1)
    assert figure.locator("path.branch").count() == 1
    assert figure.locator("path.selection").count() == 0
    assert "only 2 of the 3 branches" in figure.locator(".status").text_content()


def test_markup_in_names_is_not_run(two_sites, visit):
    page = visit(two_sites[1])
    assert page.title() == page.locator("h1").text_content() == MARKUP
    assert page.locator("img[src='x']").count() == 0


def test_a_table_downloads(two_sites, visit):
    page = visit(two_sites[1])
    with page.expect_download() as download:
        page.get_by_label("Download design.spectra.csv").click()
    assert download.value.suggested_filename == "design.spectra.csv"
    wanted = two_sites[0]["design"]["urs"].transpose("site", "frequency").values.ravel()
    np.testing.assert_allclose(pd.read_csv(download.value.path())["urs (g)"], wanted, rtol=1e-12)


@pytest.mark.parametrize("width", [1280, 360])
def test_everything_fits_the_screen(every_stage, visit, width):
    page = visit(every_stage[1], width)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 100)")
    assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
    assert (page.locator("#stage-motions .clipped").count() > 0) == (width == 360)
    page.locator("#stage-soil").get_by_label("Frequency", exact=True).select_option("2.5 Hz")
    assert page.locator(".explorer .title").all_text_contents() == ["2.5 Hz"] * 4


def test_print_hides_the_controls_and_cuts_no_table(every_stage, visit):
    page = visit(every_stage[1], 680)  # The width of A4 inside the margins.
    page.emulate_media(media="print")
    assert page.locator("select:visible, button:visible").count() == 0
    assert page.locator(".signatures").is_visible()
    assert (
        page.evaluate(
            "[...document.querySelectorAll('.numbers')]"
            ".filter(table => table.offsetWidth > table.parentElement.offsetWidth + 1)"
            ".map(table => table.closest('figure').firstElementChild.textContent)"
        )
        == []
    )
    assert 10 < len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) < 40
