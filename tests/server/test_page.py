"""The page, in headless Chromium."""

import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Page, expect, sync_playwright

from serving import PATIENCE, ROADS, Server

Serve = Callable[..., Server]
EXAMPLES = Path(__file__).parents[2] / "examples"
expect.set_options(timeout=PATIENCE * 1000 / 4)


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium")
        )


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """A page that must raise no error, and ask nothing of any other host."""
    page, errors, urls = browser.new_page(viewport={"width": 1400, "height": 980}), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: urls.append(request.url))
    yield page
    page.close()
    assert not errors
    assert all(url.startswith("http://127.0.0.1:") for url in urls)


def enter(page: Page, label: str, text: str) -> None:
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def test_a_tour_by_keyboard(serve: Serve, page: Page, tmp_path: Path) -> None:
    """With SCREENSHOT set, this saves the picture of the README there."""
    shutil.copy(EXAMPLES / "ferries.prox", tmp_path)
    server = serve((EXAMPLES / "ferries.qclp").read_text())
    page.goto(server.url)
    expect(page.locator("#status")).to_have_text("live, at commit 0")
    expect(page.locator("#predicates")).to_contain_text("reach/1")
    page.keyboard.type("reach(Port)#W\n")
    rows, answers = page.locator("#results tbody tr"), len(server.ask("reach(Port)#W"))
    expect(rows).to_have_count(answers)
    expect(page.locator("#results circle")).to_have_count(answers)

    enter(page, "Fact or proximity", "boat(haugesund,aberdeen,0.8,15)")
    expect(page.locator("#changes")).to_contain_text("+ reach(aberdeen)#(0.792,18)")
    expect(page.locator("#results tr.added")).to_contain_text("aberdeen")

    rows.filter(has_text="oslo").first.get_by_role("button", name="why").press("Enter")
    root = page.locator("#proof summary").first
    expect(root).to_be_focused()
    expect(root).to_contain_text("program.qclp:25: reach(To) <-(Sails,Hours)-")
    expect(page.locator("#proof mark").first).to_have_text("sets the value")
    steps = page.locator("#proof code").count()
    page.locator("#proof details:not([open]) > summary").first.press("Enter")
    expect(page.locator("#proof code")).not_to_have_count(steps)

    enter(page, "Constant", "stavanger")
    page.locator("#graph").get_by_role("button", name="kristiansand", exact=True).press("Enter")
    expect(page.locator("#graph line.close")).to_have_count(1)
    expect(page.locator("#graph")).to_contain_text("~ (0.9,0)")
    if picture := os.environ.get("SCREENSHOT"):
        page.screenshot(path=picture)

    page.get_by_label("Fact or proximity").fill("boat(haugesund,aberdeen,0.8,15)")
    page.get_by_role("button", name="Retract").press("Enter")
    expect(page.locator("#changes")).to_contain_text("- reach(aberdeen)#(0.792,18)")
    expect(page.locator("#status")).to_have_text("live, at commit 2")


def test_paging_and_errors(serve: Serve, page: Page) -> None:
    server = serve("n(N) <-- N in 1..120")
    page.goto(server.url)
    page.get_by_role("button", name="n/1").click()
    cell = page.locator("#results td").first
    for button, first in [("Next", "51"), ("Next", "101"), ("Previous", "51")]:
        page.get_by_role("button", name=button).click()
        expect(cell).to_have_text(first)
    enter(page, "Goal", "n(")
    expect(page.locator("#results .error")).to_contain_text("<goal>:1")
    enter(page, "Goal", "n(X), X > 119, not n(X+1)")
    page.get_by_role("button", name="why").click()
    expect(page.locator("#proof")).to_contain_text("120 > 119")
    server.process.kill()
    expect(page.locator("#status")).to_contain_text("disconnected")


def test_text_stays_text_and_numbers_keep_their_digits(serve: Serve, page: Page) -> None:
    markup, large = "<img src=x onerror=alert(1)></script>'), p(X", 2**62 + 1
    server = serve("'<b>p</b>'(X,Y) <-- e(X,Y)")
    page.goto(server.url)
    server.commit({"change": "add", "predicate": "e", "arguments": [markup, large]})
    page.get_by_role("button", name="'<b>p</b>'/2").click()
    expect(page.locator("#results")).to_contain_text("<img src=x")
    page.get_by_role("button", name="why").click()
    expect(page.locator("#proof")).to_contain_text("asserted")
    page.locator("#results").get_by_role("button", name=str(large)).click()
    expect(page.locator("#graph")).to_contain_text("<img src=x")
    expect(page.locator("img, b")).to_have_count(0)


def test_the_page_asks_for_the_token(serve: Serve, page: Page) -> None:
    page.goto(serve(ROADS, SQCLP_TOKEN="sesame").url)
    enter(page, "This server needs its token", "sesame")
    expect(page.locator("#predicates")).to_contain_text("drive/1")
    expect(page.locator("#status")).to_have_text("live, at commit 0")
