"""Storing and purging scans, on both databases."""

import hashlib

import pytest

from hdr_worker.choices import Policy
from hdr_worker.intake.ingest import Ingestor
from hdr_worker.intake.order import make_order
from hdr_worker.intake.walk import walk
from hdr_worker.model_folder import find_model, model_version
from hdr_worker.pipeline_files.loading import load_pipeline
from hdr_worker.settings import load_settings
from hdr_worker.store import recipes
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.model_cache import choose_model_folder
from hdr_worker.store.queue.requeue import Requeued, requeue
from hdr_worker.store.storage import open_storage
from tests.scan_files import many_pages, png, write, zipped
from tests.site import own_model

pytestmark = pytest.mark.usefixtures("each_database")


def outcomes(receipts):
    return [(receipt.outcome, receipt.document.id, receipt.new_pages) for receipt in receipts]


def test_the_same_bytes_are_queued_once_a_pipeline_and_every_name_is_kept(site, tmp_path):
    scan = many_pages("TIFF", "1", "2")
    archive = write(tmp_path / "in.zip", zipped({"a.tif": scan, "b.tif": scan}))
    first = site.queue(archive)
    assert outcomes(first) == [("new", 1, 2), ("duplicate", 1, 0)]
    assert first[1].remark() == f"{archive}/b.tif is a duplicate of document 1 ({archive}/a.tif)."
    assert outcomes(site.queue(archive)) == [("known", 1, 0)] * 2
    assert site.sql("SELECT source FROM sources ORDER BY id") == [(f"{archive}/a.tif",), (f"{archive}/b.tif",)]
    assert outcomes(site.queue(archive, pipeline="page")) == [("new", 2, 2), ("duplicate", 2, 0)]
    assert list(open_storage(load_settings()).hashes()) == [hashlib.sha256(scan).hexdigest()]


def test_each_bad_file_is_one_failed_page_however_often_it_is_given(site, tmp_path):
    files = [write(tmp_path / name, data) for name, data in {"a.png": b"", "b.png": b"", "c.png": png("1")}.items()]
    site.queue(*files)
    site.queue(*files)
    pages = site.sql("SELECT state, error FROM pages ORDER BY id")
    assert pages == [*(("failed", f"{path} is empty. Scan or copy it again.") for path in files[:2]), ("pending", None)]


@pytest.mark.parametrize("kind", ["PDF", "TIFF"])
def test_a_file_that_has_grown_adds_its_new_pages_only(site, tmp_path, kind):
    path = tmp_path / "scan"
    versions = [("1", "2"), ("1", "2", "3"), ("1", "7", "3", "4")]
    receipts = [site.queue(write(path, many_pages(kind, *numbers)))[0] for numbers in versions]
    assert outcomes(receipts) == [("new", 1, 2), ("grown", 1, 1), ("new", 2, 4)]


def test_new_pages_follow_the_default_model(site, tmp_path):
    ingestor = Ingestor(
        site.database, open_storage(load_settings()), make_order("field", Policy.FAST, None, None, None)
    )
    shipped, own = model_version(find_model()), recipes.save_model(site.database, own_model(tmp_path / "model"))
    read_with = []
    for mark, choice in enumerate([own, None]):
        with site.database.write() as connection:
            recipes.choose_default_model(connection, choice, "test")
        list(ingestor.ingest(walk([write(tmp_path / f"{mark}.png", png("1", mark))])))
        read_with.append(model_version(choose_model_folder(load_settings(), None)))
    assert [version for (version,) in site.sql("SELECT model_version FROM pages ORDER BY id")] == [own, shipped]
    assert read_with == [own, shipped]


def test_only_one_document_of_the_same_bytes_is_filed_under_a_new_pipeline(site, tmp_path):
    twin, other = write(tmp_path / "a.png", png("1")), write(tmp_path / "b.png", png("2"))
    site.queue(twin, other, write(tmp_path / "empty.png", b""))
    site.queue(twin, pipeline="page")
    changes = {"pipeline_version": recipes.save_pipeline(site.database, load_pipeline("page"))}
    with site.database.write(exclusive=True) as connection:
        result = requeue(connection, Filters(pipeline="field"), only_failed=False, changes=changes, pipeline="page")
    assert result == Requeued(pages=2, without_scan=1)
    assert site.sql("SELECT pipeline FROM documents ORDER BY id") == [("field",), ("page",), ("field",), ("page",)]
