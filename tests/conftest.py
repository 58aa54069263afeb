"""Fixtures for all tests. None of them sees the developer's own settings, scans or servers."""

import os
from contextlib import closing

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from hdr_worker.settings import load_settings
from hdr_worker.store.database import open_database
from tests import servers
from tests.site import Site

pytest.register_assert_rewrite("tests.books_machine")
hypothesis_settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
hypothesis_settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--require-servers", action="store_true", help="fail, not skip, without Redis, PostgreSQL or S3")


@pytest.fixture(autouse=True, scope="session")
def _no_outside_settings(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("HDR_", "AWS_", "PG", "COLUMNS"))]:
            patch.delenv(name)
        patch.setenv("HDR_HOME", str(tmp_path_factory.mktemp("home")))
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # or each process would compile the package anew
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HDR_HOME", str(tmp_path / "home"))


@pytest.fixture
def site(tmp_path):
    """Runs `hdr` commands as real processes on this test's settings, and ends those that are left."""
    with closing(Site(tmp_path)) as made:
        yield made


def _serve(request, kind):
    if reason := kind.why_missing():
        (pytest.fail if request.config.getoption("--require-servers") else pytest.skip)(reason)
    with closing(kind()) as server:
        server.start()
        yield server


@pytest.fixture(scope="session")
def postgresql_server(request):
    yield from _serve(request, servers.Postgresql)


@pytest.fixture(scope="session")
def s3_server(request):
    yield from _serve(request, servers.S3)


@pytest.fixture
def postgresql(postgresql_server, monkeypatch):
    """Sets HDR_DATABASE_URL to a new, empty database."""
    monkeypatch.setenv("HDR_DATABASE_URL", postgresql_server.new_database())
    return postgresql_server


@pytest.fixture
def redis(request, monkeypatch):
    """Sets HDR_BROKER_URL to a Redis server of this test's own."""
    for server in _serve(request, servers.Redis):
        monkeypatch.setenv("HDR_BROKER_URL", server.url)
        yield server


@pytest.fixture
def s3(s3_server, monkeypatch):
    """Sets HDR_STORAGE_URL to a new, empty bucket."""
    for name, value in s3_server.new_bucket().items():
        monkeypatch.setenv(name, value)
    return s3_server


@pytest.fixture(params=["sqlite", "postgresql"])
def each_database(request):
    """Runs the test once on each kind of database."""
    if request.param == "postgresql":
        request.getfixturevalue("postgresql")


@pytest.fixture
def database(each_database):
    with open_database(load_settings()) as opened:
        yield opened
