import pytest

from hdr_worker.jobs.embedded_broker import EmbeddedBroker, is_listening, server_program, socket_path
from hdr_worker.settings import load_settings


@pytest.mark.parametrize("name", ["valkey-server", "redis-server"])
def test_an_installed_server_is_preferred(tmp_path, monkeypatch, name):
    (tmp_path / name).touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert server_program() == tmp_path / name


def test_the_packaged_server_runs_where_none_is_installed(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HDR_HOME", str(tmp_path / "home"))
    settings = load_settings()
    broker = EmbeddedBroker(settings)
    try:
        broker.keep_running()
        assert is_listening(socket_path(settings))
    finally:
        broker.stop()
