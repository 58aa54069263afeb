"""The review server on a free loopback port, and a form whose readings the test chooses."""

from contextlib import contextmanager

import requests

from hdr_worker.choices import Status
from hdr_worker.review import server
from hdr_worker.review.access import Access
from hdr_worker.review.app import create_app
from hdr_worker.review.backend import Backend
from tests.scan_files import png, write
from tests.stored import claim, field, finish

AS_BROWSER = {"Accept": "text/html"}
SLIP = """
[[field]]
name = "amount"
format = "amount"
box = [0.0, 0.0, 1.0, 0.3]

[[field]]
name = "date"
format = "date"
order = "dmy"
box = [0.0, 0.3, 1.0, 0.6]

[[field]]
name = "account"
length = 6
box = [0.0, 0.6, 1.0, 1.0]
"""


class Client(requests.Session):
    def __init__(self, url):
        super().__init__()
        self.url, self.trust_env = url, False

    def request(self, method, path, **options):
        return super().request(method, self.url + path, timeout=60, **options)

    def correct(self, field_id, expect=200, **body):
        response = self.post(f"/api/fields/{field_id}/corrections", json=body)
        assert response.status_code == expect, response.text
        return response.json()


@contextmanager
def serving(site, token=None, names=()):
    backend = Backend(site.settings, site.database, "tester")
    app = create_app(backend, Access.for_listening("127.0.0.1", names, token))
    with (
        server.listen("127.0.0.1", 0) as listener,
        server.running(app, listener, backend.tidy),
        Client(server.url_of(listener)) as client,
    ):
        yield client


def slip_file(site):
    return str(write(site.folder / "slip.toml", SLIP.encode()))


def store_slip(site, name="slip.png", batch="march", audit_share=0):
    """Store one more page, whose amount and account wait for review. The first slip's fields are 1, 2 and 3."""
    (receipt,) = site.queue(write(site.folder / name, png("451", name)), pipeline=slip_file(site), batch=batch)
    [(page_id,)] = site.sql("SELECT id FROM pages WHERE document_id = :id", id=receipt.document.id)
    read_slip(site, page_id, audit_share=audit_share)


def read_slip(site, page_id, amount="451.00", audit_share=0):
    fields = (
        field("amount", amount, Status.REVIEW, "amount"),
        field("date", "2016-03-15", kind="date", top=200),
        field("account", "004512", Status.REVIEW, top=400),
    )
    assert finish(site, claim(site, page_id), *fields, pipeline=slip_file(site), audit_share=audit_share)
