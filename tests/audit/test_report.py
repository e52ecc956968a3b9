"""The report, as headless Chromium shows it on a desk, on a phone and on paper."""

import hashlib
import pickle
import runpy
import shutil

import pytest
from hypothesis import given, settings
from lxml import html

import veridic
from support import problems
from support.commands import ask, needs_lean, needs_module, needs_program, rngs, run
from support.oracle import random_model, write

MARKUP = '<img src=x onerror="document.title=1"></td><script>document.title=2</script>'
pytestmark = [needs_program("chromium", "apt-get install chromium"), needs_module("playwright")]

_CLIPPED = """() => [...document.querySelectorAll(".bar span, .map text")].filter(label => {
    const own = label.getBoundingClientRect();
    const room = label.closest(".bar, .map").getBoundingClientRect();
    return own.width > 0 && (own.left < room.left || own.right > room.right);
}).map(label => label.textContent)"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        own = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield own
        own.close()


def shown(browser, path):
    """At each width, it fetches nothing, fits the screen, and clips no label."""
    page, requests = browser.new_page(offline=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.absolute().as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    for width in (1100, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(_CLIPPED) == []
    assert len(requests) == 1
    assert page.pdf(page_ranges="1").startswith(b"%PDF")
    found = html.fromstring(page.content())
    page.close()
    return found


def rules_of(page):
    rows = page.xpath("//details[not(@class)]//tr")
    return {row[0].text: (row[1].text, row[2].text) for row in rows}


def test_markup_stays_text(here, browser):
    m = veridic.Model(MARKUP, MARKUP)
    routes = m.routes(["home", MARKUP], [MARKUP], MARKUP + "!", points=[(0, 0), (1, 1)])
    routes.time_windows([[0, 1], [1, 0]], 0, 9, 1)
    grid = m.ints(([MARKUP], [MARKUP]), 0, 9, "grid")
    m.no_overlap(grid.flat(), [2], MARKUP)
    m.add(grid.sum() > 9, MARKUP, soft=1)
    m.minimize({MARKUP: grid.sum()})
    page = shown(browser, veridic.certify(m).report("page.html"))
    assert page.findtext(".//title") == page.findtext(".//h1") == MARKUP
    assert page.text_content().count(MARKUP) > 12
    assert not page.xpath("//img | //link | //*[@src] | //script")


def test_the_part_for_specialists(here, browser):
    run("solve", problems.golomb(7).save("m.xml"), "--proof", "out.pbp", "--nogood-log", "log.csv")
    page = shown(browser, here / ask("report", "out.pbp", "--nogood-log", "log.csv")["output"])
    assert page.findtext(".//title") == "Veridic report: m.xml"
    assert "Verified: OPTIMUM, objective 25, bound 25" in page.text_content()
    assert len(page.xpath("//svg")) == 9
    assert page.findtext(".//pre") == "veridic check out.pbp"


def test_a_rejected_proof_is_shown_as_rejected(here):
    run("solve", "pigeons.xml", "--proof", "out.pbp")
    head = (here / "out.pbp").read_text().splitlines()[:5]
    write(here / "out.pbp", "\n".join([*head, "n 9 :", "c UNSAT by=9"]))
    assert ask("report", "out.pbp", "--output", "page.html", code=1)["verified"] is False
    text = html.parse("page.html").getroot().body.text_content()
    assert "Rejected:" in text
    assert "Verified" not in text
    with pytest.raises(veridic.InputError, match="nothing was verified"):
        veridic.check("out.pbp").report("page.html")


def budget():
    m = veridic.Model("A budget", "For the year.")
    x, y = m.int(0, 9, "x"), m.int(0, 9, "y")
    m.add(x + y <= 7, "budget")
    m.add(2 * x - y > -20, "balance")
    m.add((x >= 2).implies(y != 5), "policy")
    m.add(y == 0, "thrift", soft=1)
    m.maximize([{"first": 3 * x, "second": 5 * y}, -x])
    return m


def test_rules_terms_and_digests(here, browser):
    result = veridic.certify(budget())
    page = shown(browser, result.report("a.html"))
    assert rules_of(page) == {
        "budget": ("x + y ≤ 7", "tight"),
        "balance": ("2 · x \N{MINUS SIGN} y > \N{MINUS SIGN}20", "12 to spare"),
        "policy": ("if x ≥ 2 then y ≠ 5", "holds"),
        "thrift": ("y = 0", "wish broken"),
    }
    terms = [
        (row[0].text, row[2].text_content()) for row in page.xpath("//*[@class='rules terms']//tr")
    ]
    assert terms == [
        ("first", "0"),
        ("second", "35"),
        ("broken wishes", "\N{MINUS SIGN}1"),
        ("Total", "34"),
        (None, "0"),
    ]
    assert hashlib.sha256((here / "a.html.zip").read_bytes()).hexdigest() in page.text_content()
    assert ask(*page.findtext(".//pre").split()[1:])["levels"] == [34, 0]
    assert veridic.certify(budget(), bundle="b.zip").report("b.html").read_text() == (
        (here / "a.html").read_text().replace("a.html.zip", "b.zip")
    )
    assert not (here / "b.html.zip").exists()
    assert "A budget" in html.fromstring(result._repr_html_()).get("srcdoc")
    assert pickle.loads(pickle.dumps(result)) == result


@needs_lean
def test_it_names_the_lean_checker(here):
    text = veridic.certify(budget(), lean=True).report("a.html").read_text()
    assert "proved correct in Lean" in text
    assert "veridic check a.html.zip --lean" in text


def test_the_rules_that_clash(here):
    m = veridic.Model()
    x = m.int(0, 9, "x")
    m.add({"low": x < 3, "high": x > 5, "idle": x != 9}, "rule")
    page = html.parse(veridic.certify(m).report("a.html")).getroot()
    assert page.xpath("//h2[.='The rules that clash']/following::table[1]//th/text()") == [
        "rule[low]",
        "rule[high]",
    ]


@pytest.mark.parametrize(
    ("name", "path", "count"),
    [
        pytest.param("roster", "//table[@class='grid']//tr", 13, marks=needs_module("pandas")),
        ("workshop", "//*[contains(@class, 'bar')]", 15),
        ("fleet", "//*[@class='map']/polyline | //*[contains(@class, 'bar')]", 3 + 8),
    ],
)
def test_the_examples_are_drawn(here, browser, name, path, count):
    runpy.run_path(str(here / f"{name}.py"), run_name="__main__")
    assert len(shown(browser, here / f"{name}.html").xpath(path)) == count


def test_two_thousand_tasks(here, browser):
    m = veridic.Model()
    starts = m.ints((20, 100), 0, 10**9, "start")
    for k, row in enumerate(starts):
        m.no_overlap(row, range(1, 101), f"machine {k}")
    page = shown(browser, veridic.certify(m).report("a.html"))
    assert len(page.xpath("//*[contains(@class, 'bar')]")) == 2000
    assert (here / "a.html").stat().st_size < 2_000_000


@settings(max_examples=200)
@given(rngs)
def test_every_kind_of_constraint_has_a_notation(tmp_path, rng):
    result = veridic.certify(random_model(rng, tmp_path))
    assert "Verified: " in result.report(tmp_path / "a.html").read_text()
