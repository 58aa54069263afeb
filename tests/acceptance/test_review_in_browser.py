"""The review page in real Chromium."""

import re
import shutil
import signal

import pytest
from playwright.sync_api import expect, sync_playwright

from hdr_worker.store.storage import open_storage
from tests.review_server import serving, store_slip
from tests.scan_files import png, write

_OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_PATIENCE = 60_000  # milliseconds; only ends a test that is stuck
expect.set_options(timeout=_PATIENCE)


@pytest.fixture(scope="module")
def browser(request):
    if (path := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        (pytest.fail if request.config.getoption("--require-servers") else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_OFFLINE) as launched:
        yield launched


@pytest.fixture
def page(browser):
    """Fails the test on a script's error, or on anything that the content security policy had to block."""
    faults = []
    with browser.new_context() as context:
        opened = context.new_page()
        opened.set_default_timeout(_PATIENCE)
        opened.on("pageerror", lambda error: faults.append(error))
        opened.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
        yield opened
    assert faults == []


def at_field(page, field_id):
    """Wait until the field is shown and takes keys."""
    card = page.locator(f'#cards:not([aria-busy]) .card:first-child[data-id="{field_id}"]')
    expect(card.locator("input")).to_be_focused()
    return card


def answer(page, text):
    page.keyboard.type(text)
    page.keyboard.press("Enter")


def test_scans_are_ingested_reviewed_by_keyboard_and_queried(site, page, tmp_path):
    for place, number in enumerate(["4521", "730", "2345", "57", "342"]):
        write(tmp_path / "scans" / f"{place}.png", png(number))
    # The audit sends every accepted field to review, so the test holds however sure the model is.
    site.run("run", tmp_path / "scans", "--pipeline", "field", "--concurrency", 1, env={"HDR_AUDIT_SHARE": 1})
    read = site.values()
    server = site.start("review", "--port", 0, "--name", "first")
    url = site.wait(lambda: re.search(r"http://\S+", server.log))[0]

    with page.expect_response("**/pictures/fields/2.jpg"):  # the next field, loaded ahead
        page.goto(url)
    expect(at_field(page, 1).locator("input")).to_have_value(read[0])
    page.keyboard.press("Enter")
    at_field(page, 2)
    answer(page, "7.3")
    expect(at_field(page, 2).get_by_role("alert")).to_contain_text("not a string of digits")
    answer(page, "0099")
    at_field(page, 3)
    page.keyboard.press("u")
    at_field(page, 4)
    page.keyboard.press("z")
    expect(at_field(page, 3).locator("input")).to_have_value(read[2])
    page.keyboard.press("b")
    at_field(page, 4)
    page.keyboard.press("s")
    at_field(page, 5)
    page.keyboard.press("u")
    expect(page.get_by_text("Nothing left to review")).to_be_visible()
    expect(page.get_by_text("Back to 1 skipped field")).to_be_visible()

    rows = site.json("query", "--format", "json")
    assert [(row["value"], row["status"], row["correction"], row["reviewer"]) for row in rows] == [
        (read[0], "confirmed", "value", "first"),
        ("0099", "confirmed", "value", "first"),
        (None, "confirmed", "blank", "first"),
        (read[3], "review", None, None),
        (None, "confirmed", "unreadable", "first"),
    ]
    assert [row["machine_value"] for row in rows] == read

    server.send_signal(signal.SIGTERM)
    assert (server.wait(60), "Traceback" in server.log) == (0, False)


def test_a_lost_scan_a_colleagues_answer_and_a_broken_rule_are_each_explained(site, page):
    store_slip(site)
    storage = open_storage(site.settings)
    storage.delete(list(storage.hashes()))
    with serving(site) as colleague:
        page.goto(colleague.url)
        expect(page.locator(".no-scan").first).to_contain_text("HDR_STORAGE_URL")
        page.get_by_label("Reviewer").fill("second")
        page.keyboard.press("Enter")
        at_field(page, 1)
        colleague.correct(1, value="12", reviewer="first")
        answer(page, "1,250.5")
        expect(at_field(page, 1).get_by_role("alert")).to_contain_text("first has set field 1 to 12.00")
        assert site.values()[0] == "12.00"
        answer(page, "1,250.5")
        at_field(page, 3)
        answer(page, "123")
        expect(at_field(page, 3).get_by_role("alert")).to_contain_text("length of 3")
        page.keyboard.press("k")
        expect(page.get_by_text("Nothing left to review")).to_be_visible()

        page.goto(f"{colleague.url}/fields/2")
        at_field(page, 2)
        answer(page, "16/3/16")
        expect(page.locator(".history .in-force")).to_contain_text("2016-03-16")
    assert site.sql("SELECT value, reviewer FROM current_fields ORDER BY position") == [
        ("1250.50", "second"),
        ("2016-03-16", "second"),
        ("123", "second"),
    ]


def test_no_key_fires_a_shortcut_once_typing_has_begun_or_reaches_the_next_field(site, page):
    for name in ("a.png", "b.png"):
        store_slip(site, name, audit_share=1)
    with serving(site) as client:
        page.goto(client.url)
        at_field(page, 1)
        answer(page, "USD 500")
        expect(at_field(page, 1).get_by_role("alert")).to_contain_text("not an amount")
        with page.expect_request("**/corrections"):
            answer(page, "500")
        page.keyboard.type("1/1/2011\n\n", delay=30)  # typed on blindly
        at_field(page, 2)
        page.locator("h1").click()
        answer(page, "9 Feb 2020")
        at_field(page, 3)
        page.keyboard.press("s")
        at_field(page, 4)
        page.keyboard.press("Enter")
        page.keyboard.press("Enter")
        at_field(page, 5)
        answer(page, "Sep 9 2020")
        at_field(page, 6)
    assert site.sql("SELECT field, value FROM corrections ORDER BY id") == [
        ("amount", "500.00"),
        ("date", "2020-02-09"),
        ("amount", "451.00"),
        ("date", "2020-09-09"),
    ]


def test_every_view_fits_a_narrow_window_and_loads_from_this_server_alone(site, page):
    store_slip(site, f"{'long' * 40}.png", "batch" * 30)
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.set_viewport_size({"width": 360, "height": 700})
    with serving(site, token := "0123456789abcdef") as client:
        page.goto(f"{client.url}/progress")
        expect(page.get_by_label("Your name")).to_be_focused()
        page.keyboard.type("first")
        page.keyboard.press("Tab")
        answer(page, token)
        page.get_by_label("Images, PDFs or archives").set_input_files(write(site.folder / "sent.png", png("5")))
        page.get_by_role("button", name="Upload", exact=True).click()
        expect(page.get_by_text("This page is waiting to be read")).to_be_visible()
        for path in ("/", "/fields/1", "/search", "/documents/1", "/progress", "/failures"):
            page.goto(client.url + path)
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
        page.goto(f"{client.url}/api/docs")
        expect(page.get_by_text("Correct Field")).to_be_visible()
    assert [url for url in asked if not url.startswith((client.url, "data:"))] == []
