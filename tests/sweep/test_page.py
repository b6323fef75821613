"""The report's page, in a real browser."""

import re
import shutil
import sys

import pandas as pd
import pytest
from selenium import webdriver

from fastlp import Study, sweep
from tests.problems import bakery

ATTACKS = ["<b>Flood</b>", "</title><script>document.title='x'</script>", '"><img src=x>', "$\\oops$ & 日本", "--> ]]>"]
RISKS = {"rhs:order": "normal(50, 10)", "rhs:flour": "values(90, 100, 110)", "cost:*": "30%"}


@pytest.fixture(scope="module")
def driver():
    """Given a driver's path, Selenium downloads nothing."""
    if not (path := shutil.which("chromedriver")):
        yield None
        return
    options = webdriver.ChromeOptions()
    for argument in ("headless", "no-sandbox", "disable-dev-shm-usage", "disable-background-networking"):
        options.add_argument(f"--{argument}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(path)) as started:
        yield started


@pytest.fixture
def show(driver, lacks, tmp_path):
    """Opens a page, and gives a function that evaluates JavaScript in it."""
    if not driver:
        lacks("browser", "chromedriver is not installed")

    def shown(runs, width=1200, **options):
        runs.to_html(tmp_path / "report.html", **options)
        driver.set_window_size(width, 900)
        driver.get((tmp_path / "report.html").as_uri())
        assert driver.get_log("browser") == []
        return lambda code: driver.execute_script(f"return {code}")

    return shown


def texts(page, selector):
    return page(f"[...document.querySelectorAll('{selector}')].map(it => it.textContent)")


@pytest.mark.parametrize("width", [500, 1200])
def test_every_part_is_shown_and_fits(show, width):
    page = show(sweep(bakery(), RISKS, n=1000, seed=1), width, target=350)
    titles = ["The optimum", "What drives it", "The worst scenario", "Why scenarios fail", "Rows in conflict"]
    assert texts(page, "h2") == [*titles, "Along rhs:flour", "Inputs", "Variables", "Binding rows"]
    assert {"base 380", "target 350", "input low", "cost:cake"} <= set(texts(page, "svg text"))
    boxes = page("[...document.querySelectorAll('svg')].map(it => it.getBoundingClientRect())")
    assert len(boxes) == 9 and all(it["width"] > 300 and it["height"] > 100 for it in boxes)
    assert page("document.documentElement.scrollWidth <= innerWidth")
    assert page("performance.getEntriesByType('resource').length") == 0
    is_inside = (
        "(a, b) => a.left >= b.left - 2 && a.right <= b.right + 2 && a.top >= b.top - 2 && a.bottom <= b.bottom + 2"
    )
    box, everything = "getBoundingClientRect()", "[...document.querySelectorAll('svg text')]"
    assert page(f"{everything}.filter(it => !({is_inside})(it.{box}, it.closest('svg').{box})).length") == 0


def test_names_stay_text(show):
    model = bakery().replace(row_names=ATTACKS[:3], col_names=ATTACKS[3:])
    study = Study(model, {ATTACKS[2]: 1}, {"cost:*": lambda base, **all: base * all[ATTACKS[2]]}, {ATTACKS[1]: "fun"})
    drawn = sweep(study, {ATTACKS[2]: "30%", f"rhs:{ATTACKS[2]}": "normal(50, 10)"}, n=999, seed=1, keep="*")
    named = sweep(bakery(), pd.DataFrame({"case": ATTACKS, "rhs:oven": [180, 90, 20, 99, 150]}))
    for runs, of in ((drawn, ATTACKS[1]), (named, None)):
        page = show(runs, of=of)
        assert set(ATTACKS) <= set(texts(page, "td")) and ATTACKS[0] in texts(page, "svg text")
        assert texts(page, "b, script, img") == [] and page("document.title").startswith(of or "optimum")


def test_a_long_table_unfolds(show):
    page = show(sweep(Study(bakery(), {"f": [1] * 40}, outputs={"o": "f"}), {"f": "5%"}, n=50, seed=1))
    assert "f[39]" not in page("document.body.innerText")
    page("document.querySelectorAll('summary').forEach(it => it.click())")
    assert "f[39]" in page("document.body.innerText")


def test_the_page_refers_to_nothing_outside_and_a_notebook_gets_a_fragment():
    runs = sweep(bakery(), RISKS, n=99, seed=1)
    assert not re.search(r"https?:|<script|<link|src=", page := runs.to_html()) and page == runs.to_html()
    assert runs._repr_html_() in page and "<body" not in runs._repr_html_()


def test_without_matplotlib_it_has_the_tables(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    page = sweep(bakery(), RISKS, n=99, seed=1).to_html()
    assert "<svg" not in page and "<table" in page and "need matplotlib" in page
