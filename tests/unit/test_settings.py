import stat

import pytest

from hdr_worker.errors import UsageError
from hdr_worker.settings import load_settings
from hdr_worker.text import printable, without_passwords


def test_the_defaults_lie_in_a_private_home(tmp_path):
    settings = load_settings()
    assert (settings.sqlite_path, settings.lease_seconds) == (tmp_path / "home" / "hdr.sqlite3", 60)
    assert not settings.home.exists()
    settings.folder("run")
    assert stat.S_IMODE(settings.home.stat().st_mode) == 0o700


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("HDR_LEASE_SECONDS", "soon"),
        ("HDR_LEASE_SECONDS", "0"),
        ("HDR_LEASE_SECONDS", "nan"),
        ("HDR_AUDIT_SHARE", "5"),
        ("HDR_LOG_FORMAT", "xml"),
        ("HDR_DATABASE_URL", "mysql://hdr:hunter2@127.0.0.1/hdr"),
        ("HDR_DATABASE_URL", "host=127.0.0.1 password=hunter2"),
        ("HDR_DATABASE_URL", "postgresql://hdr:x@hunter2@127.0.0.1/hdr"),
        ("HDR_DATABASE_URL", "postgresql://hdr:hunter2/x@127.0.0.1/hdr"),
        ("HDR_DATABASE_URL", "sqlite://"),
        ("HDR_BROKER_URL", "redis://:hunter2#x@127.0.0.1/0"),
        ("HDR_BROKER_URL", "redis://:hunter2@127.0.0.1/queue"),
        ("HDR_BROKER_URL", "rediss://:hunter2@127.0.0.1/0?ssl_cert_reqs=REQUIRED"),
        ("HDR_STORAGE_URL", "s3://key:hunter2@bucket"),
        ("HDR_STORAGE_URL", "ftp://hdr:hunter2@127.0.0.1"),
    ],
)
def test_a_wrong_setting_is_named_and_its_password_is_not(name, value, monkeypatch):
    monkeypatch.setenv(name, value)
    with pytest.raises(UsageError, match=f"^{name} is wrong") as caught:
        load_settings()
    assert "hunter2" not in str(caught.value)


def test_passwords_are_taken_out_of_text():
    text = "postgresql://hdr:a%40b@db/hdr?password=c&sslmode=require and redis://:d@cache:6379/0"
    assert (
        without_passwords(text)
        == "postgresql://hdr:***@db/hdr?password=***&sslmode=require and redis://:***@cache:6379/0"
    )


def test_what_a_terminal_would_obey_is_spelt_out():
    assert printable("\x1b[2Jchèque\n\u202e支票") == "\\x1b[2Jchèque\\n\\u202e支票"
