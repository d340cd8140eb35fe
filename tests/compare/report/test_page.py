import base64
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from stochcheck.compare.report.page import page
from stochcheck.compare.results import Border, Table
from support import results

PHONE = 360
BORDER = Border(parameter="cost", at=24.5, below="open", above="closed")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None:
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page at the width of a phone; any complaint or request fails the test."""
    tab, trouble = browser.new_page(viewport={"width": PHONE, "height": 700}), []
    path = tmp_path / "page.html"
    tab.on("console", lambda message: trouble.append(message.text))
    tab.on("pageerror", trouble.append)
    tab.on("request", lambda sent: sent.url == path.as_uri() or trouble.append(sent.url))

    def open_page(html):
        path.write_text(html, encoding="utf-8")
        tab.goto(path.as_uri())
        return tab

    yield open_page
    tab.close()
    assert trouble == []


def lettering(html):
    """The texts of each picture."""
    pictures = map(base64.b64decode, re.findall(r"base64,([^\"]+)", html))
    texts = (ElementTree.fromstring(svg).iterfind(".//{*}text") for svg in pictures)
    return [{"".join(text.itertext()).strip() for text in found} for found in texts]


@pytest.mark.parametrize("kind", results.KINDS)
def test_every_page_works_offline_on_a_phone(visit, kind):
    tab = visit(page(results.KINDS[kind]()))
    assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE
    tab.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    boxes = "[...document.querySelectorAll('.scroll')]"
    assert tab.evaluate(f"{boxes}.every(box => box.scrollWidth <= box.clientWidth)")
    drawn = tab.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
    assert all(drawn) and bool(drawn) == (kind not in ("solve", "plan"))


def test_the_verdict_comes_first_and_what_reproduces_it_last(visit):
    text = visit(page(results.check())).inner_text("main")
    order = ["disagree", "There were 4 cases.", "per regime", "Pictures", "Cases", "To reproduce"]
    order += ["stochcheck check mine.py --seed 7", "Seed\n7", "pyomo 6.9.0", "ab12" * 16]
    places = [text.index(piece) for piece in order]
    assert places == sorted(places)


@pytest.mark.parametrize("notebook", [False, True])
def test_hostile_names_stay_text(visit, notebook):
    result = results.hostile()
    tab = visit('<meta charset="utf-8">' + result._repr_html_() if notebook else page(result))
    assert tab.locator("script").count() == 0
    cells = tab.locator("td").all_inner_texts()
    assert {text for text in results.HOSTILE if text.isprintable()} <= set(cells)


def test_names_stay_text_in_the_pictures():
    assert {"=1+1", "_風力 θ", r"$\frac{1}{ 50% a_b & |c| #"} <= lettering(page(results.hostile()))[
        -1
    ]


def test_a_check_draws_the_claim_the_gaps_and_the_charts():
    curve, objective, gaps, prices = lettering(page(results.check()))
    assert curve >= {"cost", "order", "claim", "solver: agree", "solver: disagree"}
    assert "objective" in objective
    assert gaps >= {"gap / scale", "tolerance", "first stage", "recourse"}
    assert prices >= {"bus", "price (money/MWh)", "14"}


def test_a_flat_claim_does_not_magnify_solver_noise():
    cases = [results.case(cost, error=1e-9) for cost in (30.0, 35.0)]
    curve = lettering(page(results.result("sweep", cases, varied=("cost",))))[0]
    assert {"−4", "4"} <= curve


def test_a_plane_draws_its_regimes():
    regime_map = lettering(page(results.plane()))[0]
    assert regime_map >= {"cost", "price", "open", "closed", "disagree", "open / closed"}


def test_a_sweeps_curve_names_its_regimes_and_its_border():
    assert lettering(page(replace(results.sweep(3), borders=(BORDER,))))[0] >= {"open", "24.5"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("result", "count"),
    [
        (results.result("check", [replace(results.unsolved(), claim=None)]), 0),
        (results.result("check", [results.case(claim=None, partial=True)]), 1),
        (results.result("check", [results.case(30.0, error=0)]), 2),
        (results.result("sweep", [results.case()], varied=("cost", "price")), 3),
        (replace(results.solve(), tables=(results.prices(5000),)), 1),
        (replace(results.solve(), tables=(results.prices(0, names=[]),)), 0),
        (
            replace(
                results.solve(),
                tables=(
                    Table(name="a", title="", columns=("k", "v"), rows=[[1, None]], chart="v"),
                ),
            ),
            1,
        ),
    ],
)
def test_sparse_and_large_results_draw_what_they_can(result, count):
    assert len(lettering(page(result))) == count


@pytest.mark.slow
def test_the_same_result_gives_the_same_page():
    assert page(results.value()) == page(results.value())
