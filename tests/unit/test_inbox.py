import tempfile
from pathlib import Path

import pytest

from hdr_worker.intake.inbox import Inbox
from hdr_worker.intake.stability import Candidate
from tests.scan_files import write


def only_candidate(inbox):
    [(path, signature)] = inbox.listing().items()
    return Candidate(path, signature, overdue=False)


def test_a_file_that_changed_after_it_was_stored_is_not_moved(tmp_path):
    inbox, scan = Inbox(tmp_path, None, None, keep=False, ignored=[]), write(tmp_path / "a.pdf", b"one page")
    stored = only_candidate(inbox)
    scan.write_bytes(b"one page, and another")
    assert (inbox.put_away(stored, failed=False), inbox.open(stored), scan.exists()) == (None, None, True)
    assert inbox.put_away(only_candidate(inbox), failed=False)
    assert (tmp_path / "done" / "a.pdf").read_bytes() == b"one page, and another"


def test_the_done_folder_may_be_on_another_disk(tmp_path):
    memory_disk = Path("/dev/shm")
    if not memory_disk.is_dir() or memory_disk.stat().st_dev == tmp_path.stat().st_dev:
        pytest.skip("needs a second file system")
    with tempfile.TemporaryDirectory(dir=memory_disk) as done:
        inbox = Inbox(tmp_path, Path(done), None, keep=False, ignored=[])
        for content in (b"first", b"second"):
            write(tmp_path / "a.png", content)
            assert inbox.put_away(only_candidate(inbox), failed=False)
        assert {path.name: path.read_bytes() for path in Path(done).iterdir()} == {
            "a.png": b"first",
            "a-2.png": b"second",
        }
    assert inbox.listing() == {}
