"""The review page in real Chromium."""

import re
import shutil
import signal
from dataclasses import replace

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from hdr_worker.choices import Status
from hdr_worker.store.storage import open_storage
from tests.review_server import serving, store_slip
from tests.scan_files import png, write
from tests.stored import CHEQUE, cheque, pipeline_file, store_pages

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
        page.goto(f"{url}/queue")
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


def test_a_day_goes_from_an_upload_through_review_and_balancing_to_a_workbook(site, page, tmp_path):
    amounts = ["4521.00", "730.00", "2345.00"]
    scans = [write(tmp_path / f"{place}.png", png(amount[:-3])) for place, amount in enumerate(amounts)]
    pipeline = write(tmp_path / "slip.toml", b'[[field]]\nname = "amount"\nformat = "amount"\n')
    words = "run", "--review", "--port", 0, "--pipeline", pipeline, "--policy", "fast", "--concurrency", 1
    running = site.start(*words, env={"HDR_AUDIT_SHARE": 1})
    page.goto(site.wait(lambda: re.search(r"http://\S+", running.log))[0])
    expect(page.get_by_label("Pipeline")).to_have_value("slip")
    page.get_by_label("Drop scans here").set_input_files([*scans, write(tmp_path / "3.png", png("9"))])
    page.get_by_label("Batch", exact=True).fill("branch/monday")
    page.get_by_role("button", name="Upload").click()
    site.wait_until_read(4)
    assert site.values()[:3] == amounts
    page.get_by_role("link", name="Review", exact=True).click()

    expect(at_field(page, 1).locator("input")).to_have_value("4,521.00")
    page.keyboard.press("+")
    expect(at_field(page, 1).locator(".crop")).to_have_attribute("data-zoom", "2")
    answer(page, "1")
    at_field(page, 2)
    page.reload()
    at_field(page, 2)
    page.keyboard.press("z")
    at_field(page, 1)
    page.keyboard.press("Enter")
    at_field(page, 2)
    answer(page, "780")  # a slip of the keys
    at_field(page, 3)
    page.keyboard.press("Enter")
    at_field(page, 4)
    page.keyboard.press("x")
    page.get_by_role("link", name="Balance and export").click()

    page.get_by_label("Items on the slip").fill("3")
    page.get_by_label("Total on the slip").fill("7,596.00")
    page.keyboard.press("Enter")
    expect(page.locator("#difference")).to_have_text("50.00")
    page.get_by_role("link", name="amount", exact=True).click()
    expect(page.locator(".items td.value")).to_have_text(["780.00", "2,345.00", "4,521.00"])
    for key, state in (("1", "done"), ("z", "unbalanced"), ("1", "done")):
        page.wait_for_load_state()
        page.keyboard.press(key)
        expect(page.locator(".tiles .state")).to_have_text(state)
    with page.expect_download() as download:
        page.get_by_role("link", name="Export workbook").click()
    download.value.save_as(book := tmp_path / download.value.suggested_filename)
    header, *rows = openpyxl.load_workbook(book).active.values
    assert (book.name, len(rows), sum(row[header.index("amount")] for row in rows)) == ("branch-monday.xlsx", 3, 7596)
    running.send_signal(signal.SIGTERM)
    assert (running.wait(60), "Traceback" in running.log) == (0, False)


def test_one_key_takes_an_alternative_and_one_drops_a_second_scan(site, page):
    doubted = cheque("1204.10", "0017", Status.REVIEW, [("1284.10", 0.2), ("7204.10", 0.1)])
    doubted[0] = replace(doubted[0], words_box=(0, 0, 400, 300))
    store_pages(site, pipeline_file(site, *CHEQUE), doubted, cheque("7204.10", "0017"), batch="monday")
    with serving(site) as client:
        page.goto(f"{client.url}/queue")
        expect(at_field(page, 1).get_by_alt_text("The amount in words")).not_to_have_js_property("naturalWidth", 0)
        page.keyboard.press("w")
        expect(at_field(page, 4).get_by_alt_text("The first scan")).to_be_visible()
        page.keyboard.press("d")
        expect(page.get_by_text("Nothing left to review")).to_be_visible()
        batch = client.get("/api/batches/monday").json()
    assert (batch["state"], batch["items"], batch["total"]) == ("done", 1, "7204.10")


def test_a_lost_scan_a_colleagues_answer_and_a_broken_rule_are_each_explained(site, page):
    store_slip(site)
    storage = open_storage(site.settings)
    storage.delete(list(storage.hashes()))
    with serving(site) as colleague:
        page.goto(f"{colleague.url}/queue")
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
        page.goto(f"{client.url}/queue")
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
        page.goto(f"{client.url}/")
        expect(page.get_by_label("Your name")).to_be_focused()
        page.keyboard.type("first")
        page.keyboard.press("Tab")
        answer(page, token)
        page.get_by_label("Drop scans here").set_input_files(write(site.folder / "sent.png", png("5")))
        page.get_by_label("Batch", exact=True).fill("")
        page.get_by_role("button", name="Upload", exact=True).click()
        expect(page.get_by_text("This page is waiting to be read")).to_be_visible()
        for path in ("/", "/fields/1", "/search", "/documents/1", "/queue", f"/batch?name={'batch' * 30}", "/failures"):
            page.goto(client.url + path)
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
        page.goto(f"{client.url}/api/docs")
        expect(page.get_by_text("Correct Field")).to_be_visible()
    assert [url for url in asked if not url.startswith((client.url, "data:"))] == []
