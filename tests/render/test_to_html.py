"""The HTML in a real browser."""

import shutil

import pytest

from trialbook.render.document import SYNTHETIC
from trialbook.render.to_html import report_html, review_html

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.mark.parametrize("width", [1280, 360])
@pytest.mark.parametrize("write", [report_html, review_html])
def test_the_page_is_whole_fits_and_its_links_work(browser, document, tmp_path, write, width):
    path = tmp_path / "report.html"
    path.write_text(write(document), encoding="utf-8")
    page = browser.new_page(viewport={"width": width, "height": 740})
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(path.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert not complaints and page.locator("script").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0 && !!image.alt)") == [True, True]
    assert page.locator("math[display=block]").bounding_box()["height"] > 10
    assert page.locator(".rating").first.locator("g[opacity='1']").count() == 3
    assert page.locator(".rating").first.locator("g").count() == 5

    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
    targets = page.evaluate("[...document.querySelectorAll('a[href^=\"#\"]')].map(link => link.hash.slice(1))")
    assert len(ids) == len(set(ids)) and set(targets) <= set(ids)
    for heading in ("Methods", "Every wave"):
        page.locator("nav").get_by_role("link", name=heading).click()
        banner = page.get_by_text(SYNTHETIC).bounding_box()
        assert banner["y"] == 0
        assert banner["height"] <= page.get_by_role("heading", name=heading).bounding_box()["y"] < 100
    page.close()
