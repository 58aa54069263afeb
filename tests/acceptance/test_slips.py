"""A newcomer's slips are named, with the way out."""

import signal
import subprocess
from functools import partial

from hdr_worker.store.queue.progress import live_workers
from tests.scan_files import png, write
from tests.site import CHEAP, HDR, PIPELINE
from tests.stored import claim, field, finish, store_cheques


def test_a_mistyped_path_fails_the_command_and_is_not_recorded(site, tmp_path):
    done = site.run("ingest", *CHEAP, tmp_path / "typo.png", write(tmp_path / "a.png", png("1")), expect=1)
    assert "typo.png does not exist" in done.stderr
    assert (site.count("pending"), site.count("failed")) == (1, 0)


def test_scans_under_a_second_pipeline_and_purged_ones_are_explained(site, tmp_path):
    site.queue(scan := write(tmp_path / "a.png", png("1")), pipeline="page")
    finish(site, claim(site), field("number_1", "1"))
    said = site.run("ingest", *CHEAP, scan).stderr
    assert 'for the pipeline "field"' in said
    assert 'also stored under the pipeline "page"' in said

    site.run("purge", "--older-than", "0d", "--pipeline", "page")
    remedy = site.run("ingest", scan).stderr.split("first run `hdr ")[1].partition("`")[0]
    site.run(*remedy.split())
    assert "Queued 1 page" in site.run("ingest", scan).stderr


def test_an_empty_query_says_why_and_a_pipelines_file_stands_for_its_name(site, tmp_path):
    store_cheques(site, tmp_path)
    assert 'Did you mean "march"?' in site.run("query", "--batch", "marhc").stderr
    assert 'Did you mean "field"?' in site.run("query", "--pipeline", "feild").stderr
    assert len(site.json("query", "--json", "--pipeline", PIPELINE)) == 5


def test_a_query_whose_reader_has_left_is_no_failure(site, tmp_path):
    store_cheques(site, tmp_path)
    with subprocess.Popen([*HDR, "query", "--digits"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as query:
        query.stdout.close()
        assert (query.stderr.read(), query.wait()) == (b"", 0)


def test_the_watcher_tells_what_became_of_a_scan_and_stops_when_its_terminal_closes(site, tmp_path):
    write(tmp_path / "inbox" / "cheques-us" / "a.png", png("42"))
    as_without_nohup = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)
    running = site.start("run", "--watch", tmp_path / "inbox", "--concurrency", 1, *CHEAP, preexec_fn=as_without_nohup)
    site.wait(lambda: "1 field, 0 to review" in running.log)
    assert 'Did you mean "cheque-us"?' in running.log
    running.signal_group(signal.SIGHUP)
    assert running.wait(60) == 0
    with site.database.read() as connection:
        assert live_workers(connection) == []
