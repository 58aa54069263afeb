"""Redis, PostgreSQL and shared storage, with a home folder for each "machine"; and the Compose file."""

import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from hdr_worker.model_folder import model_version
from tests.scan_files import many_pages, png, write
from tests.servers import Postgresql, free_port
from tests.site import Site, own_model

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
OWN_PIPELINE = """
segmenter = "classic"

[[field]]
name = "branch"
find = "whole"
values = "branches.txt"
"""


@pytest.mark.parametrize("storage", ["shared folder", "s3"])
def test_a_worker_needs_none_of_the_users_files(site, postgresql, redis, storage, tmp_path, request, monkeypatch):
    s3 = (
        request.getfixturevalue("s3")
        if storage == "s3"
        else monkeypatch.setenv("HDR_STORAGE_URL", str(tmp_path / "share"))
    )
    desk, numbers = tmp_path / "desk", ["17", "52", "360", "48", "905", "26"]
    scans = write(desk / "long.tif", many_pages("TIFF", *numbers)), write(desk / "one.png", png("73"))
    write(desk / "branches.txt", "\n".join([*numbers, "73"]).encode())
    options = "--pipeline", write(desk / "slips.toml", OWN_PIPELINE.encode()), "--model", own_model(desk / "model")
    version = model_version(desk / "model")
    site.run("ingest", *options, *scans, env={"HDR_HOME": desk / "home"})
    shutil.rmtree(desk)

    worker = site.worker(concurrency=2, HDR_HOME=tmp_path / "elsewhere")
    site.assert_each_read_once(7)
    assert site.values() == [*numbers, "73"]
    assert site.sql("SELECT DISTINCT pipeline, field, model_version FROM current_fields") == [
        ("slips", "branch", version)
    ]
    worker.terminate()
    assert worker.wait() == 0
    assert list(tmp_path.glob("elsewhere/cache/scans/*")) == []
    if s3:
        downloads = re.findall(rf"GET /{s3.bucket}/scans/([0-9a-f]{{64}})", s3.log())
        assert sorted(downloads) == sorted(sha256 for (sha256,) in site.sql("SELECT sha256 FROM documents"))
    assert "2 files left the storage" in site.run("purge", "--older-than", "0s").stderr


def test_a_missing_bucket_is_an_outage_that_stores_no_row(site, s3, tmp_path):
    env = {"HDR_STORAGE_URL": "s3://no-such-bucket"}
    refusal = site.run("ingest", write(tmp_path / "a.png", png("1")), env=env, expect=3).stderr
    assert "s3://no-such-bucket cannot be used" in refusal
    assert s3.password not in refusal
    assert site.sql("SELECT count(*) FROM pages") == [(0,)]


def test_the_compose_file_is_valid_and_closed():
    validate = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        "docker-compose.yml",
    ]
    subprocess.run(validate, cwd=ROOT, check=True, capture_output=True)
    for name, service in SERVICES.items():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", [])), name
        assert "healthcheck" in service, name
        assert "build" in service or service["user"] != "root", name
    passwords = re.findall(r"\$\{\w+_(?:PASSWORD|TOKEN)(..)", yaml.safe_dump(SERVICES))
    assert set(passwords) == {":?"}  # required, with no default
    assert re.findall(r"(?m)^USER (.*)", (ROOT / "Dockerfile").read_text()) == ["hdr"]


def test_the_commands_of_the_compose_file_work_together(site, postgresql_server, redis, tmp_path):
    """No Docker: the commands run as processes, with only the addresses and mount points changed."""
    redis.stop()  # the file's own command takes its port
    database = postgresql_server.new_database().rpartition("@")[2]
    secrets = {"POSTGRES_PASSWORD": postgresql_server.password, "REDIS_PASSWORD": redis.password}
    places = {"postgres:5432/hdr": database, "redis:6379": f"127.0.0.1:{redis.port}"}
    secrets["HDR_REVIEW_TOKEN"] = "a-token-that-is-long-enough"
    places |= {"0.0.0.0": "127.0.0.1", "8000": str(free_port())}
    places |= {mount: f"{tmp_path}{mount}" for mount in ("/scans", "/inbox")}

    def here(text):
        text = re.sub("|".join(map(re.escape, places)), lambda match: places[match[0]], text)
        return re.sub(r"\$\{(\w+):([?-])(.*?)\}", lambda m: secrets[m[1]] if m[2] == "?" else m[3], text)

    def start(name, words, *more):
        program, *words = map(here, map(str, words))
        env = {key: here(value) for key, value in SERVICES[name]["environment"].items()}
        found = shutil.which(program, path=Path(sys.executable).parent) or Postgresql.program(program)
        return site.start(*words, *more, program=[found], env=env | {"HDR_HOME": tmp_path / name}, cwd=tmp_path)

    def is_healthy(name, *more):
        return start(name, SERVICES[name]["healthcheck"]["test"][1:], *more).wait() == 0

    start("redis", SERVICES["redis"]["command"], "--bind", "127.0.0.1", "--port", redis.port)
    ping = SERVICES["redis"]["healthcheck"]["test"][1:]
    site.wait(lambda: start("redis", ping[:-1], "-p", redis.port, ping[-1]).wait() == 0)
    assert is_healthy("postgres", "-p", postgresql_server.port)
    assert start("migrate", SERVICES["migrate"]["command"]).wait() == 0
    for name in ("watcher", "worker", "review"):
        start(name, SERVICES[name]["command"])
    write(tmp_path / "inbox" / "scan.png", png("4071"))
    url = here(SERVICES["worker"]["environment"]["HDR_DATABASE_URL"])
    with closing(Site(tmp_path, HDR_DATABASE_URL=url)) as deployed:
        assert site.wait(deployed.values) == ["4071"]
    assert is_healthy("worker")
    site.wait(lambda: is_healthy("review"))
