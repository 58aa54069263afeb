"""Readings put into the database as a worker would put them, with values that the test chooses."""

import hashlib
from dataclasses import replace

from hdr_worker.choices import Classifier, Status
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.recognition.results import Alternative, DigitReading, FieldReading
from hdr_worker.store.books.corrections import correct_field
from hdr_worker.store.books.readings import Reading, save_reading
from hdr_worker.store.queue import leases
from hdr_worker.store.tables import Action
from tests.scan_files import png, write

CHEQUE = {"amount": "amount", "date": "date", "number": "digits"}, 'identity = ["number"]\n'


def field(name, value, status=Status.ACCEPTED, kind="digits", top=0):
    text, box = "".join(filter(str.isdigit, value)), (10, top, 90, top + 40)
    confidence, reason = (0.5, "doubtful") if status is Status.REVIEW else (0.99, None)
    digits = tuple(DigitReading(int(digit), confidence, Classifier.BP, box, 9 - int(digit), 0.01) for digit in text)
    return FieldReading(name, text, value, confidence, status, reason, box, digits, kind)


def claim(site, page_id=1, token="token", seconds=60):
    with site.database.write() as connection:
        return leases.claim(connection, leases.Lease(page_id, token), "test", 1, seconds)


def finish(site, job, *fields, pipeline="page", audit_share=0, pixel_hash=None):
    reading = Reading(load_pipeline(pipeline), 800, 600, 0.01, fields, pixel_hash=pixel_hash)
    with site.database.write() as connection:
        return save_reading(connection, job, reading, audit_share)


def store_cheques(site, folder):
    """Two documents with five fields. The first came in twice."""
    site.queue(write(folder / "march" / "a.png", png("1")), write(folder / "copy.png", png("1")), batch="march")
    site.queue(write(folder / "april" / "b.png", png("2")), batch="april'; --")
    first = field("amount", "9.50", kind="amount"), field("date", "2016-03-15", kind="date")
    second = field("amount", "100.00", Status.REVIEW, "amount"), field("date", "2016-04-01", kind="date")
    finish(site, claim(site, 1), *first, pipeline="field")
    finish(site, claim(site, 2), *second, field("account", "004512"), pipeline="field")


def pipeline_file(site, formats, more="", name="form"):
    """A pipeline with a field of each name and format."""
    text = f'name = "{name}"\n{more}'
    for name, kind in formats.items():
        order = 'order = "dmy"\n' if kind == "date" else ""
        text += f'[[field]]\nname = "{name}"\nformat = "{kind}"\nbox = [0.0, 0.0, 1.0, 1.0]\n{order}'
    return str(write(site.folder / f"{hashlib.sha256(text.encode()).hexdigest()[:8]}.toml", text.encode()))


def cheque(amount, number, status=Status.ACCEPTED, alternatives=()):
    """The fields of the pipeline CHEQUE. `alternatives` are pairs of a value and its confidence."""
    others = tuple(Alternative(*other) for other in alternatives)
    written = replace(field("amount", amount, status, "amount"), alternatives=others)
    return [written, field("date", "2016-03-15", kind="date", top=100), field("number", number, top=200)]


def store_pages(site, pipeline, *readings, batch=None):
    """Store one more file for each list of fields, and read it so."""
    [(stored,)] = site.sql("SELECT count(*) FROM pages")
    for page_id, fields in enumerate(readings, start=stored + 1):
        site.queue(write(site.folder / f"{page_id:03}.png", png("1", page_id)), pipeline=pipeline, batch=batch)
        assert finish(site, claim(site, page_id), *fields, pipeline=pipeline)


def correct(site, field_id, said):
    """`said` is a value, or another action."""
    [(seen,)] = site.sql("SELECT correction_id FROM fields WHERE id = :id", id=field_id)
    action, value = (said, None) if isinstance(said, Action) else (Action.VALUE, said)
    with site.database.write() as connection:
        correct_field(connection, field_id, action, value, "reviewer", seen=seen)
