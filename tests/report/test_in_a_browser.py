"""The report as its readers meet it, in Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import ibmlake

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
LAPTOP = {"width": 1366, "height": 768}
# All that reaches beyond the window, or beyond its own box.
CUT_OFF = """() => [...document.querySelectorAll("html, .table, td, p, img")]
    .filter(e => e.scrollWidth > e.clientWidth + 1 || e.getBoundingClientRect().right > innerWidth)
    .map(e => e.outerHTML.slice(0, 80))"""

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    ibmlake.run(ibmlake.load("turbidity-sweep", {"replicates": 20}), out=folder, workers=1)
    return folder


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(viewport=LAPTOP), []
    page.on("pageerror", faults.append)
    page.route("http*://**", lambda route: (faults.append(route.request.url), route.abort()))
    yield page
    page.close()
    assert not faults


def test_the_first_screen_has_the_question_the_headline_the_figure_and_the_table(page, folder):
    page.goto((folder / "report.html").as_uri())
    question, headline, *_ = ibmlake.load_result(folder).answer.split("\n\n")
    expect(page.locator("h1")).to_have_text(question)
    expect(page.locator("#headline")).to_have_text(headline)
    for part in ("#headline", "#first img", "#first table"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    expect(page.get_by_text("The ODE with each trait held")).to_be_hidden()
    page.get_by_text("What the terms mean").click()
    expect(page.get_by_text("The ODE with each trait held")).to_be_visible()


@pytest.mark.parametrize("width", [1366, 800, 360])
def test_nothing_is_cut_off(page, folder, width):
    page.goto((folder / "report.html").as_uri())
    page.set_viewport_size({"width": width, "height": 768})
    page.locator("details").evaluate_all("folds => folds.forEach(fold => fold.open = true)")
    page.wait_for_function(f"({CUT_OFF})().length == 0")
    assert bool(page.locator(".by-row").count()) == (width < 1366)
    page.add_style_tag(content="table { min-width: 2000px }")
    assert page.evaluate(CUT_OFF), "the check must notice a table that is too wide"


def test_a_figure_opens_large_even_if_the_page_is_sent_alone(page, folder, tmp_path):
    shutil.copy(folder / "report.html", tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    small, large = page.locator("figure img").nth(1), page.locator("dialog img")
    small.click()
    assert large.get_attribute("src") == small.get_attribute("src")
    assert large.bounding_box()["width"] > 1.3 * small.bounding_box()["width"]
    page.keyboard.press("Escape")
    expect(large).to_be_hidden()
    expect(small).to_be_in_viewport()


def test_a_failure_stands_with_the_headline(page, tmp_path):
    failing = {"macrophytes.rule": "printed", "sweep": {"turbidity.rate": [0.1, 30]}}
    settings = {"replicates": 3, "duration": 10, "seed": 1, "counterparts": [], **failing}
    (failure,) = ibmlake.run(settings, out=tmp_path, workers=1).failures
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#headline")).to_contain_text("failed")
    expect(page.get_by_text(failure["cause"])).to_be_in_viewport()
