"""Opens a report in Chromium: `browse.py inert|filters FOLDER`."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

INJECT = """() => {
    const script = document.createElement('script');
    script.textContent = 'window.ran = true';
    document.body.append(script);
    return window.ran === true;
}"""


def inert(page: Page, site: Path) -> None:
    """Each page loads itself alone, is styled, and has nothing that its policy had to block."""
    events: list[str] = []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("dialog", lambda dialog: events.append(dialog.message))
    files = sorted(site.rglob("*.html"))
    for file in files:
        page.goto(file.as_uri(), wait_until="networkidle")
        assert page.title().endswith("git trust"), page.title()
        assert page.evaluate("getComputedStyle(document.body).margin") == "0px"
        protocols = page.evaluate("[...document.links].map(link => link.protocol)")
        assert set(protocols) <= {"file:", "http:", "https:"}, protocols
    assert events == [file.as_uri() for file in files], events
    assert not page.evaluate(INJECT)
    print(len(files), "pages")


def filters(page: Page, site: Path) -> None:
    """Prints the items that each filter keeps. A click turns it on, and the keyboard off."""

    def shown() -> list[str]:
        lines = page.locator("tbody tr:visible th small").all_inner_texts()
        return sorted(line.split(" · ")[1] for line in lines)

    page.goto((site / "index.html").as_uri())
    everything = shown()
    for label in page.locator("label").all():
        label.click()
        print(*shown())
        page.keyboard.press("Space")
        assert shown() == everything
    page.keyboard.press("Tab")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert "/pages/" in page.url


with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    check = {"inert": inert, "filters": filters}[sys.argv[1]]
    check(browser.new_page(), Path(sys.argv[2]).resolve())
