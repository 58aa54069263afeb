"""A real watcher, and the ways in which scanners and people put files into its folder."""

import fcntl
import itertools
import signal
import time
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from tests.scan_files import batch_of, encrypted_pdf, many_pages, png, write, zipped
from tests.servers import free_port
from tests.site import CHEAP, PIPELINE, Site

QUICK = {"HDR_WATCH_QUIET_SECONDS": "0.1"}
MARKS = itertools.count()


class Watched:
    def __init__(self, site, process, inbox):
        self.site, self.process, self.inbox = site, process, inbox

    def let_it_look(self):
        """Return once the watcher has tried all that lies in the folder: it has taken a file that came later."""
        self.wait_until_moved(write(self.inbox / f"later-{next(MARKS)}.png", png("1", next(MARKS))))

    def wait_until_moved(self, path):
        self.site.wait(lambda: not path.exists())

    def pages(self, name):
        joined = "SELECT count(*) FROM pages JOIN documents ON documents.id = document_id WHERE source LIKE :name"
        return self.site.sql(joined, name=f"%/{name}")[0][0]

    def assert_read(self, name, values):
        self.site.wait(lambda: len(self.site.values(name)) >= len(values) and not (self.inbox / name).exists())
        assert (self.site.values(name), self.pages(name)) == (values, len(values))


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """One `hdr run --watch` for most tests of this module, each of which uses names of its own."""
    folder = tmp_path_factory.mktemp("watched")
    write(folder / "inbox" / "there-at-start.png", png("501"))
    with closing(Site(folder, HDR_HOME=str(folder / "home"), **QUICK)) as site:
        yield Watched(
            site, site.start("run", "--watch", folder / "inbox", "--concurrency", 1, *CHEAP), folder / "inbox"
        )


def test_a_file_that_is_there_at_the_start_is_read(watched):
    watched.assert_read("there-at-start.png", ["501"])


def test_a_pdf_that_is_written_slowly_is_read_whole(watched):
    data, path = many_pages("PDF", "4071", "52", "863"), write(watched.inbox / "slow.pdf", b"")
    third = len(data) // 3 + 1
    for start in range(0, len(data), third):
        watched.let_it_look()  # a pause longer than the quiet period, the first of them on an empty file
        assert watched.pages("slow.pdf") == 0
        with path.open("ab") as file:
            file.write(data[start : start + third])
    watched.assert_read("slow.pdf", ["4071", "52", "863"])
    assert (watched.inbox / "done" / "slow.pdf").read_bytes() == data
    assert all(f"Waiting for {path}: it is {why}" in watched.process.log for why in ("empty", "not a whole scan"))


def test_pages_added_to_a_file_that_was_taken_are_read_and_none_twice(watched):
    write(watched.inbox / "grows.tif", many_pages("TIFF", "10", "20"))
    watched.assert_read("grows.tif", ["10", "20"])
    # A scanner that holds the file open over a share writes on, wherever the file has been moved.
    write(watched.inbox / "done" / "grows.tif", many_pages("TIFF", "10", "20", "30"))
    watched.assert_read("grows.tif", ["10", "20", "30"])


def test_a_temporary_name_is_left_until_it_is_renamed(watched):
    temporary = write(watched.inbox / "renamed.png.part", png("77"))
    write(watched.inbox / "vanishes.png", png("78")[:100])
    watched.let_it_look()
    (watched.inbox / "vanishes.png").unlink()
    temporary.rename(watched.inbox / "renamed.png")
    watched.assert_read("renamed.png", ["77"])
    assert watched.pages("renamed.png.part") == watched.pages("vanishes.png") == 0


def test_no_file_of_a_burst_is_missed(watched):
    for index in range(60):
        write(watched.inbox / ".arriving" / f"{index}-burst.png", png("6", index))
    (watched.inbox / ".arriving").rename(watched.inbox / "burst")
    watched.site.wait(
        lambda: len(watched.site.values("-burst.png")) == 60 and not any((watched.inbox / "burst").iterdir())
    )
    assert len(list((watched.inbox / "done" / "burst").iterdir())) == 60


def test_a_second_arrival_is_reported_and_overwrites_nothing(watched):
    for name, data in (("twice.png", png("31")), ("again.png", png("31")), ("twice.png", png("32"))):
        watched.wait_until_moved(write(watched.inbox / name, data))
    watched.site.wait(lambda: len(watched.site.values("twice.png")) == 2)
    [(first,)] = watched.site.sql("SELECT document_id FROM sources WHERE source LIKE '%/inbox/again.png'")
    assert f"again.png is a duplicate of document {first} " in watched.process.log
    assert [(watched.inbox / "done" / name).read_bytes() for name in ("twice.png", "twice-2.png")] == [
        png("31"),
        png("32"),
    ]


def test_clutter_and_links_are_left_alone(watched, tmp_path):
    names = ["._a.pdf", ".DS_Store", "Thumbs.db", "desktop.ini", "@eaDir/a.png", ".stfolder/a.png", "__MACOSX/a.png"]
    clutter = [write(watched.inbox / "odd" / name, png("8", name)) for name in names]
    (watched.inbox / "odd" / "link.png").symlink_to(outside := write(tmp_path / "outside.png", png("88")))
    (watched.inbox / "odd" / "linked-folder").symlink_to(tmp_path)
    watched.let_it_look()
    assert all(path.exists() for path in [*clutter, outside])
    assert watched.pages("odd/%") == watched.pages("done/%") == 0
    assert not any(name in watched.process.log for name in names)


def test_notes_stay_where_they_are_and_a_moved_scan_is_found_under_its_new_name(watched):
    note = write(watched.inbox / "moved.xml", b"<job><pages>1</pages></job>")
    write(watched.inbox / "done" / "moved.zip", b"")
    write(watched.inbox / "moved.zip", zipped({"a.png": png("64")}))
    watched.assert_read("moved.zip/a.png", ["64"])
    watched.site.wait(lambda: watched.site.sql("SELECT id FROM sources WHERE source LIKE '%moved-2.zip/a.png'"))
    assert [row["value"] for row in watched.site.json("query", "--json", "--source", "done/moved-2.zip")] == ["64"]
    assert (note.exists(), watched.pages("moved.xml"), watched.process.log.count("moved.xml is text")) == (True, 0, 1)


def test_a_busy_file_waits(watched):
    with (watched.inbox / "busy.png").open("wb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.write(png("45"))
        file.flush()
        watched.let_it_look()
        if hasattr(fcntl, "F_SETLEASE"):  # on Linux it is enough that the writer has not closed it
            fcntl.flock(file, fcntl.LOCK_UN)
            time.sleep(0.7)
            watched.let_it_look()
        assert watched.pages("busy.png") == 0
    watched.assert_read("busy.png", ["45"])


def test_an_encrypted_pdf_fails_at_once(watched):
    watched.wait_until_moved(write(watched.inbox / "locked.pdf", encrypted_pdf("x", "1")))
    assert (watched.inbox / "failed" / "locked.pdf").exists()
    assert "locked.pdf is encrypted" in watched.process.log


def test_a_subfolder_chooses_the_pipeline(watched):
    watched.wait_until_moved(write(watched.inbox / "page" / "two-numbers.png", png("12 34")))
    watched.site.wait(lambda: watched.site.values("two-numbers.png"))
    assert watched.site.values("two-numbers.png") == ["12", "34"]


def test_a_dropped_scan_goes_ahead_of_a_backlog(watched):
    site = watched.site
    write(watched.inbox / "backlog.zip", batch_of(1500))
    site.wait(lambda: watched.pages("backlog.zip/%") >= 1000)
    write(watched.inbox / "urgent.png", png("911"))
    watched.assert_read("urgent.png", ["911"])
    passed = (
        "SELECT count(*) FROM pages WHERE state = 'pending' AND id < (SELECT max(id) FROM pages WHERE priority = 0)"
    )
    assert site.sql(passed)[0][0] > 0


def test_subfolders_name_batches_and_choose_the_users_own_pipelines(site, tmp_path):
    own = {name: write(tmp_path / f"{name}.toml", Path(PIPELINE).read_bytes()) for name in ("slip", "tally")}
    site.queue(write(tmp_path / "first-use.png", png("1")), pipeline=str(own["tally"]))
    places = ["slips/monday/a.png", "tally/b.png", "monday/front/c.png", "d.png"]
    files = [write(tmp_path / "inbox" / place, png("2", place)) for place in places]
    options = "--batch-by", "subfolder", "--subfolder", f"slips={own['slip']}"
    site.start("watch", tmp_path / "inbox", *CHEAP, *options, env=QUICK)
    site.wait(lambda: not any(file.exists() for file in files))
    routes = [site.sql("SELECT pipeline, batch FROM documents WHERE source = :path", path=str(file)) for file in files]
    assert routes == [[("slip", "monday")], [("tally", "tally")], [("field", "monday")], [("field", None)]]


def test_a_batch_may_be_a_day_and_a_kept_file_stays_in_its_own(site, tmp_path):
    site.queue(write(tmp_path / "inbox" / "a.png", png("1")), batch="till-2020-02-09")
    write(tmp_path / "inbox" / "b.png", png("2"))
    days = {date.today()}
    options = "--keep", "--batch", "till", "--batch-by", "day"
    watcher = site.start("watch", tmp_path / "inbox", *CHEAP, *options, env=QUICK)
    site.wait(lambda: "Queued 1 page" in watcher.log)
    kept, new = site.sql("SELECT batch FROM sources ORDER BY id")
    assert kept == ("till-2020-02-09",)
    assert new in [(f"till-{day}",) for day in days | {date.today()}]


def test_a_broken_file_is_given_up_in_the_end_even_with_the_broker_down(site, tmp_path):
    inbox, broker = tmp_path / "inbox", f"redis://127.0.0.1:{free_port()}/0"
    files = [write(inbox / "cut.png", png("1")[:300]), write(inbox / "good.png", png("1"))]
    empty = write(inbox / "empty.png", b"")
    watcher = site.start(
        "watch", inbox, *CHEAP, env=QUICK | {"HDR_WATCH_PATIENCE_SECONDS": 1, "HDR_BROKER_URL": broker}
    )
    site.wait(lambda: not any(path.exists() for path in files) and "cannot be reached" in watcher.log)
    watcher.terminate()
    assert watcher.wait() == 0
    assert (site.count("pending"), site.count("failed"), watcher.log.count("cannot be reached")) == (1, 1, 1)
    assert [path.exists() for path in (inbox / "failed" / "cut.png", inbox / "done" / "good.png", empty)] == [True] * 3


@pytest.mark.parametrize("why", ["asked to", "cannot move"])
def test_files_that_stay_are_taken_once(site, tmp_path, why):
    inbox = tmp_path / "inbox"
    options = ["--keep"] if why == "asked to" else ["--done", write(tmp_path / "not-a-folder", b"")]
    watcher = site.start("watch", inbox, *CHEAP, *options, env=QUICK)
    for count in (1, 2, 3):
        write(inbox / f"{count}.png", png(str(count)))
        site.wait(lambda count=count: watcher.log.count("Queued 1 page") == count)
    watcher.send_signal(signal.SIGINT)
    assert watcher.wait() == 130
    assert (sorted(path.name for path in inbox.iterdir()), site.count("pending")) == (["1.png", "2.png", "3.png"], 3)
    assert watcher.log.count("cannot be moved") == (why == "cannot move")


@pytest.mark.usefixtures("each_database")
def test_two_watchers_that_are_killed_in_turn_take_each_file_once(site, tmp_path):
    inbox, scan = tmp_path / "inbox", png("5")
    watchers = [site.start("watch", inbox, *CHEAP, env=QUICK) for _ in range(2)]
    site.wait(lambda: all("Watching" in watcher.log for watcher in watchers))
    for index in range(120):
        write(inbox / f"{index}.png", scan + b"%d" % index)
    for watcher, stored in zip(watchers, (20, 50), strict=True):
        site.wait(lambda stored=stored: site.count("pending") >= stored)
        watcher.kill_group()
    site.start("watch", inbox, *CHEAP, env=QUICK)
    site.wait(lambda: not any(inbox.glob("*.png")))
    assert site.sql("SELECT count(*) FROM sources WHERE NOT is_alias") == [(site.count("pending"),)] == [(120,)]
    assert sorted(path.name for path in (inbox / "done").iterdir()) == sorted(f"{index}.png" for index in range(120))
