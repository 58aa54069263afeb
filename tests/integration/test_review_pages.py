import base64
import csv
import io
import re
import shutil
from dataclasses import replace
from datetime import timedelta
from urllib.parse import urlencode

import numpy as np
import pytest
from PIL import Image

from hdr_worker import read
from hdr_worker.choices import Policy
from hdr_worker.intake.ingest import Ingestor
from hdr_worker.intake.order import make_order
from hdr_worker.intake.walk import walk
from hdr_worker.model_folder import find_model
from hdr_worker.recognition.digits.lookalikes import save_pictures
from hdr_worker.recognition.networks.classifiers import References
from hdr_worker.store.books.readings import fail_page
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.storage import open_storage
from hdr_worker.store.upkeep.purge import purge
from tests.pages import number_page
from tests.review_server import AS_BROWSER, Client, serving, store_slip
from tests.scan_files import encoded, png, write
from tests.stored import claim, field, finish


@pytest.fixture
def client(site):
    with serving(site) as made:
        made.headers.update(AS_BROWSER)
        yield made


def cards(html):
    return [int(number) for number in re.findall(r'class="card" data-id="(\d+)"', html)]


def test_empty_and_missing_pages_say_so(client):
    for path, status, words in [
        ("/queue", 200, "No scans yet"),
        ("/search", 200, "Nothing has been read yet"),
        ("/batch?name=may", 404, "No batch is named"),
        ("/", 200, "No batches yet"),
        ("/failures", 200, "No failures"),
        ("/documents/1", 404, "There is no document 1"),
        ("/fields/x", 422, "field_id"),
        ("/nowhere", 404, "Nothing is at this address"),
    ]:
        page = client.get(path)
        assert (page.status_code, words in page.text) == (status, True), path


def test_the_queue_deals_different_fields_to_two_browsers(each_database, site, client):
    for name, batch in [("a.png", "march"), ("b.png", "march"), ("c.png", "april")]:
        store_slip(site, name, batch)
    assert cards(client.get("/queue").text) == [1, 3, 4]
    with Client(client.url) as colleague:
        assert cards(colleague.get("/queue").text) == [6, 7, 9]
    client.correct(1, action="blank")
    more = client.post("/queue/cards", json={"batch": "march", "loaded": [4], "skipped": [3]}).json()
    assert (cards("".join(more["cards"])), more["waiting"], more["waiting_in_all"]) == ([6], 3, 5)


def test_search_takes_values_as_typed_and_exports_the_same(site, client):
    store_slip(site)
    store_slip(site, "second.png", "=april")
    client.correct(4, value="1250.50")
    for terms, expected in [
        ({"value": "1,250.5"}, [4]),
        ({"value": "15/3/16", "status": ""}, [5, 2]),
        ({"source": "second", "status": "review"}, [6]),
        ({"batch": "march"}, [1, 2, 3]),
        ({"value": "%"}, []),
    ]:
        shown = re.findall(r'href="/fields/(\d+)"', client.get("/search", params=terms).text)
        exported = csv.DictReader(io.StringIO(client.get("/export.csv", params=terms).text))
        assert list(map(int, shown)) == expected
        assert [int(row["field_id"]) for row in exported] == sorted(expected)
    assert ",'=april," in client.get("/export.csv").text


def test_names_stay_text(site, client):
    name = "<img src=x onerror=a()>\"'\u202e"
    store_slip(site, f"{name}.png", name)
    site.queue(write(site.folder / f"bad{name}.png", b""))
    client.correct(3, value="123456", reviewer=name)
    for path in (
        "/",
        "/queue",
        "/search",
        f"/batch?{urlencode({'name': name})}",
        "/failures",
        "/documents/1",
        "/documents/2",
        "/fields/3",
    ):
        page = client.get(path).text
        assert "&lt;img src=x onerror=a()&gt;&#34;&#39;\\u202e" in page, path
        assert "<img src=x" not in page
        assert "\u202e" not in page


def test_a_field_outlives_its_pictures(site, client):
    store_slip(site)
    pictures = ("/pictures/fields/3.jpg", "/pictures/pages/1/1.jpg", "/pictures/overlays/1/1.jpg")
    crop, page, overlay = (Image.open(io.BytesIO(client.get(path).content)) for path in pictures)
    assert crop.height < page.height
    assert any(red > blue + 100 for _, (red, _, blue) in overlay.getcolors(2**24))  # the colour of "review"
    assert "keeps no pictures" in client.get("/fields/1").text  # the classic model

    purge(site.settings, site.database, timedelta(0), Filters())
    assert [client.get(path).status_code for path in pictures] == [404] * 3
    assert all("has been purged" in client.get(path).text for path in ("/queue", "/fields/1", "/documents/1"))
    assert client.correct(1, value="5")["value"] == "5.00"


def test_a_digit_is_shown_with_its_neighbours_also_on_a_turned_page(site, client, tmp_path):
    model = shutil.copytree(find_model("default"), tmp_path / "model")
    labels = References.load(model).labels
    save_pictures(model, np.tile((7 * (labels == 4)).astype(np.uint8)[:, None, None], (1, 20, 20)))  # a 4 is black
    upright = number_page("47")
    (reading,) = read(write(tmp_path / "upright.png", encoded(upright)), pipeline="field")
    (found,), width = reading.fields, upright.width

    def turned(part):
        left, top, right, bottom = part.box
        return replace(part, box=(top, width - right, bottom, width - left))

    scan = write(tmp_path / "turned.png", encoded(upright.rotate(90, expand=True)))
    order = make_order("field", Policy.FAST, None, str(model), None)
    list(Ingestor(site.database, open_storage(site.settings), order).ingest(walk([scan])))
    finish(site, claim(site), replace(turned(found), digits=tuple(map(turned, found.digits))), pipeline="field")

    page = client.get("/fields/1?digit=1").text
    shown = re.findall(r'base64,([^"]+)" alt="Reference.*?<strong>(.*?)</strong>', page, re.DOTALL)
    assert [label for _, label in shown] == ["4"] * 8
    assert np.max(Image.open(io.BytesIO(base64.b64decode(shown[0][0])))) < 10
    assert client.get("/fields/1?digit=3").status_code == 404


def test_failed_pages_are_listed_and_retried(site, client):
    site.queue(*(write(site.folder / f"{number}.png", png(str(number))) for number in (1, 2, 3)))
    for page_id in (1, 2, 3):
        lease = claim(site, page_id).lease
        with site.database.write() as connection:
            fail_page(connection, lease, "The disk was away.")
    assert client.get("/failures").text.count("The disk was away.") == 3
    assert "Queued 1 page again" in client.post("/failures/retry", data={"document": 2, "page": 1}).text
    assert site.sql("SELECT id FROM pages WHERE state = 'pending'") == [(2,)]
    assert client.post("/api/documents/3/retry").json() == {"queued": 1}
    assert client.get("/api/documents/1/scan").content == png("1")
    assert "No failures" in client.post("/failures/dismiss", data={"document": 1, "page": 1}).text
    status = client.get("/api/status").json()
    assert (status["pages"]["failed"], status["dismissed_failures"], status["failures"]) == (1, 1, [])
    assert "No failures" in client.post("/failures/retry").text
    assert site.count("pending") == 3


def test_a_batch_of_forms_offers_its_table_and_adds_up_no_missing_amount(site, client):
    form = site.folder / "weekly.toml"
    form.write_text('[[table]]\nbox = [0.1, 0.1, 0.9, 0.9]\nrows = 1\n[[table.column]]\nname = "crates"')
    site.queue(write(site.folder / "week.png", png("24", "week")), pipeline=str(form), batch="march")
    assert finish(site, claim(site, 1), field("crates_1", "24"), pipeline=str(form))
    page = client.get("/batch?name=march").text
    assert ("Choose a field to add up" in page, "final values of amount" in page) == (True, False)
    [address] = re.findall(r'href="([^"]*)"[^>]*>Export table 1<', page)
    assert client.get(address.replace("&amp;", "&").replace("xlsx", "csv")).text.split()[1].endswith(",1,24")
