"""Processes are killed and services go away. Every page is still read exactly once, or listed as failed."""

import base64
import json
import os
import resource
import signal
import sys
import time

import psutil
import pytest
from redis import Redis

from hdr_worker.errors import ServiceError
from hdr_worker.jobs.broker import QUEUE, Broker
from hdr_worker.jobs.embedded_broker import is_listening, server_program, socket_path
from hdr_worker.store.tables import Priority
from tests.scan_files import batch_of, endless_pdf, many_pages, png, slow_pdf, write
from tests.servers import free_port
from tests.site import CHEAP, have_ended

SHORT_LEASE = {"HDR_LEASE_SECONDS": 1}


def running_page(site, page=1, attempt=1):
    """Wait until the page is being read, and return the process that reads it."""
    query = "SELECT worker_pid FROM pages WHERE id = :page AND state = 'running' AND attempts = :attempt"
    return site.wait(lambda: site.sql(query, page=page, attempt=attempt))[0][0]


def add_pages(site, count=15):
    """Queue more pages, so that work is under way at the next fault however fast the machine is."""
    batch = site.sql("SELECT count(*) FROM pages")[0][0]
    site.queue(write(site.folder / f"{batch}.zip", batch_of(count, mark=batch)))
    site.wait_until_read(batch + 1)
    return batch + count


def named(processes, word):
    return next(process for process in processes if word in " ".join(process.cmdline()[:5]))


@pytest.mark.usefixtures("each_database")
def test_a_worker_outlives_its_child_its_pool_and_its_broker_and_another_outlives_it(site):
    worker = site.worker(**SHORT_LEASE)
    add_pages(site)
    named(worker.family(), "jobs.pool").children()[0].kill()
    add_pages(site)
    named(worker.family(), server_program().name).kill()
    add_pages(site)
    named(worker.family(), "jobs.pool").kill()
    total = add_pages(site, 60)
    family = worker.family()
    worker.kill()
    site.wait(lambda: have_ended(family))
    site.worker(**SHORT_LEASE)
    site.assert_each_read_once(total)
    assert set(site.values()) == {"42"}


def test_workers_share_the_embedded_broker_and_the_last_one_leaves_nothing_behind(site):
    first = site.worker()
    site.wait(lambda: site.sql("SELECT name FROM workers") and named(first.family(), "jobs.pool").children())
    assert not (site.settings.home / "cache").exists()  # a child starts with no model, and so in time
    add_pages(site)
    second = site.worker()
    site.wait(lambda: len(site.sql("SELECT name FROM workers")) == 2)
    family = first.family() + second.family()
    [server] = [process for process in family if process.name() == server_program().name]
    assert server.net_connections("inet") == []
    first.terminate()
    assert first.wait() == 0
    site.assert_each_read_once(add_pages(site))
    family += second.family()
    second.signal_group(signal.SIGINT)
    assert second.wait() == 130
    site.wait(lambda: have_ended(family))
    assert not is_listening(socket_path(site.settings))
    assert site.sql("SELECT name FROM workers") == []


def test_ctrl_c_stops_a_run_cleanly_and_the_next_run_goes_on(site, tmp_path):
    command = "run", *CHEAP, "--concurrency", 2, write(tmp_path / "batch.zip", batch_of(300))
    run = site.start(*command)
    site.wait_until_read(1)
    family = run.family()
    children = named(family, "jobs.pool").children()
    run.signal_group(signal.SIGINT)
    assert (run.wait(), len(children), site.count("running")) == (130, 2, 0)
    assert site.count("pending") > 0
    assert "Traceback" not in run.log
    site.wait(lambda: have_ended(family))
    assert "300 pages read, 0 failed" in site.run(*command).stdout
    site.assert_each_read_once(300)
    assert site.sql("SELECT max(attempts) FROM pages") == [(1,)]


def test_a_page_that_crashes_its_process_fails_after_three_attempts_and_alone(site, tmp_path):
    site.queue(write(tmp_path / "poison.pdf", endless_pdf()), write(tmp_path / "batch.zip", batch_of(5)))
    worker = site.worker(HDR_LOG_FORMAT="json")
    for attempt in (1, 2, 3):
        os.kill(running_page(site, attempt=attempt), signal.SIGKILL)
    site.wait(lambda: "failed 3 times" in worker.log)
    site.assert_each_read_once(5)
    [(error,)] = site.sql("SELECT error FROM pages WHERE state = 'failed'")
    assert "poison.pdf, page 1, failed 3 times: the process that read it crashed" in error
    assert error in [json.loads(line)["message"] for line in worker.log.splitlines()]


def test_a_page_that_hangs_fails_after_three_attempts_and_alone(site, tmp_path):
    site.queue(write(tmp_path / "endless.pdf", endless_pdf()), write(tmp_path / "batch.zip", batch_of(5)))
    site.worker(HDR_PAGE_SECONDS=1)
    site.wait(lambda: site.count("failed"))
    site.assert_each_read_once(5)
    assert "failed 3 times: reading it took more than 1 s" in site.sql("SELECT error FROM pages WHERE id = 1")[0][0]


def test_a_slow_page_keeps_its_lease_and_a_stop_gives_its_attempt_back(site, tmp_path):
    site.queue(write(tmp_path / "endless.pdf", endless_pdf()))
    worker = site.worker(**SHORT_LEASE)
    child = psutil.Process(running_page(site))
    lease_ends = set()
    site.wait(lambda: lease_ends.update(site.sql("SELECT lease_ends_at FROM pages")) or len(lease_ends) > 5)
    assert (running_page(site), child.num_threads()) == (child.pid, 1)
    worker.terminate()
    site.wait(lambda: "Stopping" in worker.log)
    worker.terminate()  # the second signal does not wait for the page
    assert worker.wait() == 0
    site.wait(lambda: have_ended([child]))
    assert site.sql("SELECT state, attempts FROM pages") == [("pending", 0)]


@pytest.mark.usefixtures("each_database")
def test_a_frozen_worker_loses_its_page_and_writes_nothing_when_it_wakes(site, tmp_path):
    frozen = site.worker(**SHORT_LEASE)
    add_pages(site, 1)
    site.queue(write(tmp_path / "slow.pdf", slow_pdf(60)))
    running_page(site, page=2)
    with site.database.write():  # frozen inside a transaction, it would hold up every other writer to SQLite
        frozen.signal_group(signal.SIGSTOP)
    [(first,)] = site.sql("SELECT worker FROM pages WHERE state = 'running'")
    site.worker(**SHORT_LEASE)
    site.wait_until_read(2)
    frozen.signal_group(signal.SIGCONT)
    site.wait(lambda: "dropping this reading" in frozen.log)
    site.assert_each_read_once(2)
    assert site.sql("SELECT worker FROM readings WHERE page_id = 2") != [(first,)]


def test_redis_may_be_down_restart_empty_and_repeat_messages(site, redis, tmp_path):
    redis.stop()
    refusal = site.run("ingest", *CHEAP, write(tmp_path / "first.zip", batch_of(20, mark="first")), expect=3).stderr
    assert "cannot be reached" in refusal.splitlines()[-1]
    worker = site.worker()
    site.wait(lambda: "cannot be reached" in worker.log)
    redis.start()
    site.assert_each_read_once(20)
    total = add_pages(site, 60)
    redis.stop()
    redis.start()
    site.wait_until_read(total)
    with Broker(site.settings) as broker:
        broker.send([1, 1, 2, 10**9], Priority.URGENT)
    site.assert_each_read_once(add_pages(site))
    assert site.sql("SELECT max(attempts) FROM pages") == [(1,)]
    assert redis.password not in refusal + worker.log


def test_a_message_is_json_and_holds_an_id_only(site, redis, tmp_path):
    site.run("ingest", *CHEAP, write(tmp_path / "payee.png", png("1")))
    with Redis.from_url(redis.url) as client:
        [message] = client.lrange(f"{QUEUE}:9", 0, -1)
    assert json.loads(message)["content-type"] == "application/json"
    assert json.loads(base64.b64decode(json.loads(message)["body"]))[:2] == [[1], {}]
    assert b"payee" not in message


def test_postgresql_may_restart_and_costs_no_attempt(site, postgresql):
    workers = [site.worker(HDR_LEASE_SECONDS=3) for _ in range(2)]
    site.wait(lambda: len(site.sql("SELECT name FROM workers")) == 2)
    total = add_pages(site, 100)
    postgresql.stop()
    try:
        refusal = site.run("status", expect=3).stderr
        site.wait(lambda: all("cannot be used" in worker.log for worker in workers))
        time.sleep(3)  # outlast the leases
    finally:
        postgresql.start()
    site.assert_each_read_once(total)
    assert site.sql("SELECT max(attempts) FROM pages") == [(1,)]
    assert postgresql.password not in refusal + "".join(worker.log for worker in workers)


def test_an_unmounted_storage_costs_no_attempt_and_a_lost_scan_can_be_retried(site, tmp_path):
    files = [write(tmp_path / f"{number}.png", png(number)) for number in ("12", "34")]
    lost = site.queue(*files)[0].document.sha256
    (storage := tmp_path / "home" / "scans").rename(tmp_path / "unmounted")
    (tmp_path / "unmounted" / lost[:2] / lost).unlink()
    worker = site.worker()
    site.wait(lambda: "Check that it is mounted" in worker.log)
    (tmp_path / "unmounted").rename(storage)
    site.wait(lambda: site.count("failed") == site.count("done") == 1)
    assert site.sql("SELECT attempts FROM pages") == [(1,), (1,)]
    site.queue(files[0])
    site.run("retry")
    site.assert_each_read_once(2)


@pytest.mark.usefixtures("each_database")
def test_an_ingest_that_is_killed_and_two_that_race_store_each_page_once(site, tmp_path):
    command = "ingest", *CHEAP, write(tmp_path / "batch.zip", batch_of(1200))
    killed = site.start(*command)
    site.wait(lambda: site.count("pending"))
    killed.kill()
    assert killed.wait() == -signal.SIGKILL
    rivals = [site.start(*command) for _ in range(2)]
    assert [rival.wait() for rival in rivals] == [0, 0], [rival.log for rival in rivals]
    assert site.sql("SELECT count(*) FROM sources") == [(site.count("pending"),)] == [(1200,)]
    assert len(list((tmp_path / "home" / "scans").glob("??/*"))) == 1200


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_with_no_room_to_write_a_file_stays_in_the_inbox_until_there_is(site, tmp_path):
    def allow(size):
        for pid in (run.pid, *(child.pid for child in run.family())):
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    run = site.start("run", "--watch", inbox := tmp_path / "inbox", "--concurrency", 1, *CHEAP)
    write(inbox / "first.png", png("1"))
    site.wait_until_read(1)
    allow(5000)  # room for the log, and none for the scan or the database
    scan = write(inbox / "second.png", png("2") + bytes(100_000))
    site.wait(lambda: "The scan storage" in run.log and "The database" in run.log)
    assert (scan.exists(), site.sql("SELECT count(*) FROM pages")) == (True, [(1,)])
    allow(resource.RLIM_INFINITY)
    site.assert_each_read_once(2)
    assert list((tmp_path / "home" / "scans" / "incoming").iterdir()) == []


def test_spawned_children_read_and_a_scan_that_cannot_be_fetched_fails_alone(site, tmp_path):
    as_on_macos = "import billiard.context as c; c._default_context._default_context = c._concrete_contexts['spawn']"
    folder = write(tmp_path / "site" / "sitecustomize.py", as_on_macos.encode()).parent
    [unreadable] = site.queue(write(tmp_path / "a.tif", many_pages("TIFF", "1", "2")))
    stored = next((tmp_path / "home" / "scans").rglob(unreadable.document.sha256))
    stored.unlink()
    stored.mkdir()  # permissions would not stop root
    environment = {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
    scan = write(tmp_path / "b.png", png("42"))
    site.run("run", "--concurrency", 1, *CHEAP, scan, env=environment)
    assert site.values() == ["42"]
    errors = site.sql("SELECT error FROM pages WHERE state = 'failed'")
    assert ["cannot be read (Is a directory), though the storage answers" in error for (error,) in errors] == [True] * 2


def test_a_redis_cluster_is_refused_by_name(site, redis):
    redis.stop()
    command = redis.command()
    redis.command = lambda: [*command, "--cluster-enabled", "yes", "--cluster-port", str(free_port())]
    redis.start()
    with Redis.from_url(redis.url) as client, Broker(site.settings) as broker:
        client.execute_command("CLUSTER ADDSLOTSRANGE 0 16383")
        site.wait(lambda: b"cluster_state:ok" in client.execute_command("CLUSTER", "INFO"))
        with pytest.raises(ServiceError, match="is a Redis Cluster"):
            broker.length(Priority.BULK)
