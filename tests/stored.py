"""Readings put into the database as a worker would put them, with values that the test chooses."""

from hdr_worker.choices import Classifier, Status
from hdr_worker.recognition.pipelines.loading import load_pipeline
from hdr_worker.recognition.results import DigitReading, FieldReading
from hdr_worker.store import leases
from hdr_worker.store.readings import Reading, save_reading
from tests.scan_files import png, write


def field(name, value, status=Status.ACCEPTED, kind="digits", top=0):
    text, box = "".join(filter(str.isdigit, value)), (10, top, 90, top + 40)
    confidence, reason = (0.5, "doubtful") if status is Status.REVIEW else (0.99, None)
    digits = tuple(DigitReading(int(digit), confidence, Classifier.BP, box, 9 - int(digit), 0.01) for digit in text)
    return FieldReading(name, text, value, confidence, status, reason, box, digits, kind)


def claim(site, page_id=1, token="token", seconds=60):
    with site.database.write() as connection:
        return leases.claim(connection, leases.Lease(page_id, token), "test", 1, seconds)


def finish(site, job, *fields, pipeline="page", audit_share=0):
    with site.database.write() as connection:
        return save_reading(connection, job, Reading(load_pipeline(pipeline), 800, 600, 0.01, fields), audit_share)


def store_cheques(site, folder):
    """Two documents with five fields. The first came in twice."""
    site.queue(write(folder / "march" / "a.png", png("1")), write(folder / "copy.png", png("1")), batch="march")
    site.queue(write(folder / "april" / "b.png", png("2")), batch="april'; --")
    first = field("amount", "9.50", kind="amount"), field("date", "2016-03-15", kind="date")
    second = field("amount", "100.00", Status.REVIEW, "amount"), field("date", "2016-04-01", kind="date")
    finish(site, claim(site, 1), *first, pipeline="field")
    finish(site, claim(site, 2), *second, field("account", "004512"), pipeline="field")
