"""The commands as a user or a script meets them."""

import csv
import io
import subprocess
import sys

import pytest
from PIL import Image

import hdr_worker
from tests.scan_files import encrypted_pdf, many_pages, png, write, zipped
from tests.servers import free_port
from tests.site import CHEAP, HDR
from tests.stored import claim, field, finish, store_cheques


def test_run_reads_through_the_queue_what_read_reads_directly(site, tmp_path):
    scans = tmp_path / "scans"
    write(scans / "a.png", png("0452"))
    write(scans / "b.zip", zipped({"in/c.pdf": many_pages("PDF", "17", "360"), "locked.pdf": encrypted_pdf("x", "1")}))
    write(scans / "spoilt.png", png("99")[:200] + bytes(100) + png("99")[300:])
    direct = site.json("read", "--json", *CHEAP, scans, expect=1)
    assert not (tmp_path / "home").exists()
    assert [(page["source"], page["page"]) for page in direct[1:3]] == [(f"{scans}/b.zip/in/c.pdf", n) for n in (1, 2)]
    assert [bool(page["error"]) for page in direct] == [False, False, False, True, True]

    run = site.run("run", *CHEAP, "--concurrency", 1, "--batch", "first", scans, expect=1)
    assert [line.split()[3] for line in run.stdout.splitlines()] == ["value", "0452", "17", "360"]
    assert all(page["error"] in run.stderr for page in direct[3:])
    same = ("text", "value", "confidence", "status", "reason", "box")
    stored = site.json("query", "--format", "json", "--batch", "first")
    assert [[row[key] for key in same] for row in stored] == [[p["fields"][0][key] for key in same] for p in direct[:3]]
    digits = site.json("query", "--format", "json", "--digits", "--source", "a.png")
    assert [{key: row[key] for key in direct[0]["fields"][0]["digits"][0]} for row in digits] == direct[0]["fields"][0][
        "digits"
    ]
    [status] = site.json("status", "--json")
    assert (status["pages"], status["workers"]) == ({"pending": 0, "running": 0, "done": 3, "failed": 2}, [])
    assert {failure["error"] for failure in status["failures"]} == {page["error"] for page in direct[3:]}

    assert "Queued 1 page again.\nLeft out 1 page with no stored scan" in site.run("retry").stderr
    site.run("reprocess", "--source", "a.png", "--pipeline", "page", "--policy", "accurate", "--model", "classic")
    site.run("run", "--concurrency", 1, expect=1)
    readings = site.sql("SELECT pipeline, policy, is_current FROM readings WHERE page_id = 1 ORDER BY id")
    assert readings == [("field", "fast", False), ("page", "accurate", True)]
    assert site.values() == ["0452", "17", "360"]


def test_ingest_without_a_worker_says_how_to_start_one_and_can_wait_for_it(site, tmp_path):
    scans = write(tmp_path / "a.png", png("12")), write(tmp_path / "b.png", png("12"))
    ingest = site.start("ingest", "--wait", *CHEAP, *scans)
    site.wait(lambda: "Start `hdr worker`" in ingest.log)
    assert "b.png is a duplicate of document 1" in ingest.log
    assert (ingest.poll(), site.count("pending")) == (None, 1)
    site.worker()
    assert (ingest.wait(), site.values()) == (0, ["12"])


def test_ingest_and_run_print_json(site, tmp_path):
    files = {"a.png": png("42"), "b.png": b"", "notes.txt": b"three scans"}
    archive = write(tmp_path / "in.zip", zipped(files))
    stored = site.json("ingest", "--json", *CHEAP, archive, tmp_path / "absent.png", expect=1)
    outcomes = {line["outcome"]: (line["document"], line["queued"], bool(line["error"])) for line in stored}
    assert outcomes == {
        "new": (1, 1, False), "refused": (2, 0, True), "skipped": (None, 0, False), "missing": (None, 0, True),
    }  # fmt: skip
    good, bad = site.json("run", "--json", "--concurrency", 1, *CHEAP, archive, expect=1)
    assert (good["source"], good["error"]) == (f"{archive}/a.png", None)
    assert [(field["name"], field["value"]) for field in good["fields"]] == [("value", "42")]
    assert ("is empty" in bad["error"], bad["fields"]) == (True, [])


def test_the_python_entry_reads_with_no_database(tmp_path):
    [page] = hdr_worker.read(
        write(tmp_path / "a.png", png("0452")), pipeline="field", model="classic", classifier="knn"
    )
    assert (page.fields[0].value, {digit.classifier for digit in page.fields[0].digits}) == ("0452", {"knn"})
    assert not (tmp_path / "home").exists()
    with pytest.raises(hdr_worker.HdrError, match="Choose one of fast, balanced, accurate"):
        hdr_worker.read(tmp_path, policy="quick")


def test_overlays_of_scans_with_one_name_are_all_kept(site, tmp_path):
    for folder in "ab":
        write(tmp_path / "in" / folder / "scan.png", png("12"))
    (out := tmp_path / "in" / "out").mkdir()
    site.run("read", *CHEAP, "--overlay", out, tmp_path / "in")
    assert sorted(path.name for path in out.iterdir()) == ["scan-2.overlay.png", "scan.overlay.png"]
    with Image.open(out / "scan.overlay.png") as overlay:
        assert overlay.convert("HSV").getextrema()[1][1] > 100  # colour was drawn on a grey page


def test_help_and_read_import_nothing_that_they_do_not_need(tmp_path):
    def imported(*words):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", *HDR[1:], *words], capture_output=True, text=True, check=True
        )
        return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}

    assert {"typer", "numpy", "pydantic", "sqlalchemy", "celery", "PIL"} & imported("--help") == {"typer"}
    reading = imported("read", "--json", "--pipeline", "field", write(tmp_path / "a.png", png("1")))
    assert {"numpy", "sqlalchemy", "celery", "pypdfium2", "torch"} & reading == {"numpy"}


def test_names_stay_text(site, tmp_path):
    name, batch = "[red]\x1b[2J'; DROP TABLE pages; --\n.png", '=HYPERLINK("x")'
    site.queue(write(tmp_path / name, png("1")), write(tmp_path / f"empty{name}", b""), batch=batch)
    finish(site, claim(site), field("@sum", "004512"))
    [row] = site.json("query", "--format", "json", "--batch", batch)
    assert (row["source"], row["batch"], row["value"]) == (str(tmp_path / name), batch, "004512")
    [cells] = csv.DictReader(io.StringIO(site.run("query", "--format", "csv").stdout))
    assert (cells["batch"], cells["field"], cells["value"], cells["box_right"]) == (
        f"'{batch}",
        "'@sum",
        "004512",
        "90",
    )
    for shown in (site.run("query").stdout, site.run("status").stdout):
        assert "[red]\\x1b[2J'; DROP TABLE pages; --\\n.png" in shown


def test_query_options_and_purge_reach_the_store(site, tmp_path):
    store_cheques(site, tmp_path)
    amounts = site.json("query", "--format", "json", "--min-amount", "9.5", "--since", "2020-01-01", "--limit", 1)
    dates = site.json("query", "--format", "json", "--from-date", "2016-04-01", "--source", "./april", cwd=tmp_path)
    assert [row["value"] for row in amounts + dates] == ["9.50", "2016-04-01"]
    assert (
        "Deleted 1 document; 1 file"
        in site.run("purge", "--older-than", "0d", "--documents", "--batch", "march").stderr
    )
    assert site.values() == ["100.00", "2016-04-01", "004512"]


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["ingest", "--pipeline", "chek-in", "a.png"], "cheque-in"),
        (["query", "--from-date", "15/3/16"], "Write it as 2016-03-15"),
        (["purge", "--older-than", "90"], "as in 90d"),
        (["reprocess"], "--all"),
    ],
)
def test_wrong_usage_names_the_remedy_and_stores_nothing(site, tmp_path, words, remedy):
    assert remedy in site.run(*words, expect=2).stderr
    assert not (tmp_path / "home").exists()


def test_doctor_passes_a_fresh_home_and_names_what_is_broken(site, tmp_path):
    results = {row["check"]: row["result"] for row in site.json("doctor", "--json")}
    assert results == {
        **dict.fromkeys(["database", "schema", "broker", "storage", "models"], "ok"),
        "workers": "warning",
    }
    broken = {
        "HDR_BROKER_URL": f"redis://:hunter2@127.0.0.1:{free_port()}/0",
        "HDR_STORAGE_URL": write(tmp_path / "file", b""),
    }
    report = site.run("doctor", "--only", "broker", "--only", "storage", env=broken, expect=3)
    assert [line.split()[:2] for line in report.stdout.splitlines()] == [["failed", "broker"], ["failed", "storage"]]
    assert all(name in report.stdout for name in broken)
    assert "hunter2" not in report.stdout + report.stderr


def test_another_applications_celery_settings_are_ignored_and_nothing_is_kept_outside_the_home(site, tmp_path):
    (user := tmp_path / "user").mkdir()
    foreign = {"CELERY_RESULT_BACKEND": "django-db", "CELERY_CONFIG_MODULE": "shop.conf", "DJANGO_SETTINGS_MODULE": "x"}
    # ONNX Runtime's telemetry would keep an id of the machine in the user's cache.
    command = ["env", "-u", "ORT_DISABLE_TELEMETRY", "-u", "XDG_CACHE_HOME", "-u", "CI", *HDR]
    scan = write(tmp_path / "a.png", png("2046"))
    running = site.start("run", "--concurrency", 1, scan, program=command, env={**foreign, "HOME": user})
    assert running.wait(120) == 0, running.log
    assert site.values() == ["2046"]
    assert list(user.iterdir()) == []
