"""`veridic report`, as headless Chromium shows it."""

import subprocess

from lxml import html

import veridic
from support import problems
from support.commands import ask, needs_program, run
from support.oracle import write

MARKUP = '<img src=x onerror="document.title=1"></td><script>document.title=2</script>'
needs_chromium = needs_program("chromium", "apt-get install chromium")


def shown(page):
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    command = ["chromium", *flags, f"--user-data-dir={page.parent / 'profile'}", "--dump-dom"]
    done = subprocess.run([*command, page.as_uri()], capture_output=True, text=True, timeout=120)
    return html.fromstring(done.stdout)


@needs_chromium
def test_the_page_is_whole_and_markup_stays_text(here):
    text = problems.golomb(7).save("m.xml").read_text()
    escaped = MARKUP.replace("<", "&lt;").replace('"', "&quot;")
    write(here / "m.xml", text.replace('id="distances"', f'id="{escaped}" note="&amp; {escaped}"'))
    run("solve", "m.xml", "--proof", "out.pbp", "--nogood-log", "log.csv")
    page = shown(here / ask("report", "out.pbp", "--nogood-log", "log.csv")["output"])
    assert page.findtext(".//title") == "Veridic report: m.xml"
    assert "Verified: OPTIMUM, objective 25, bound 25" in page.text_content()
    assert len(page.xpath("//h2")) == 6
    assert len(page.xpath("//svg")) == 9
    assert {MARKUP, f"& {MARKUP}"} <= set(page.xpath("//td/text()"))
    assert not page.xpath("//img | //link | //*[@src] | //script[contains(., 'document.title')]")


def test_a_rejected_proof_is_shown_as_rejected(here):
    run("solve", "pigeons.xml", "--proof", "out.pbp")
    head = (here / "out.pbp").read_text().splitlines()[:5]
    write(here / "out.pbp", "\n".join([*head, "n 9 :", "c UNSAT by=9"]))
    assert ask("report", "out.pbp", "--output", "page.html", code=1)["verified"] is False
    text = html.parse("page.html").getroot().body.text_content()
    assert "Rejected:" in text
    assert "Verified" not in text


@needs_chromium
def test_the_solution_is_drawn(here):
    m = veridic.Model()
    starts, grid = [m.int(0, 9, MARKUP), m.int(0, 9, "second")], m.ints((2, 3), 4, 4, "grid")
    m.no_overlap([m.interval(starts[0], 2), m.interval(starts[1], 6)], name="oven")
    m.add(starts[0] < starts[1])
    m.minimize(starts[1] + grid[0][0])
    veridic.certify(m, bundle="b.zip")
    page = shown(here / ask("report", "b.zip")["output"])
    bars = page.xpath("//table[@class='gantt']//div[@class='bar']")
    assert [bar.get("title") for bar in bars] == [f"{MARKUP}: 0 to 2", "second: 2 to 8"]
    assert "left: 25.0%; width: 75.0%" in bars[1].get("style")
    assert page.xpath("//table[@class='grid']//td/text()") == ["4"] * 6
    assert "lt(" in "".join(page.xpath("//td/code/text()"))
    assert "Proved: the solution is valid, and none is better than its 6." in page.text_content()
    assert not page.xpath("//img")
