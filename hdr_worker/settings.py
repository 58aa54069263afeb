"""The settings, each from the environment variable HDR_<NAME>."""

import os
from pathlib import Path
from typing import Literal
from urllib.parse import parse_qs, urlsplit

from platformdirs import user_data_path
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from hdr_worker.errors import UsageError

_URL_SCHEMES = {
    "database_url": ("sqlite", "postgresql", "postgresql+psycopg", "postgres"),
    "broker_url": ("redis", "rediss", "redis+socket"),
    "storage_url": ("", "file", "s3"),
}
_CERTIFICATE_CHECKS = {"required", "optional", "none", "CERT_REQUIRED", "CERT_OPTIONAL", "CERT_NONE"}
_YEAR = 365 * 86400


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, hide_input_in_errors=True)

    home: Path = Field(default_factory=lambda: user_data_path("hdr", appauthor=False))
    database_url: str | None = Field(None, repr=False)
    broker_url: str | None = Field(None, repr=False)
    storage_url: str | None = Field(None, repr=False)
    line_model: Path | None = None
    lease_seconds: float = Field(60, ge=1, le=_YEAR)
    page_seconds: float = Field(120, ge=1, le=_YEAR)
    audit_share: float = Field(0, ge=0, le=1)
    review_token: str | None = Field(None, repr=False)
    watch_quiet_seconds: float = Field(1, ge=0)
    watch_patience_seconds: float = Field(600, ge=0)
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("home", "line_model")
    @classmethod
    def _absolute(cls, path: Path | None) -> Path | None:
        return path and path.expanduser().absolute()

    @field_validator(*_URL_SCHEMES)
    @classmethod
    def _well_formed(cls, url: str | None, info: ValidationInfo) -> str | None:
        if url is not None:
            _check_url(url, _URL_SCHEMES[str(info.field_name)])
        return url

    @property
    def sqlite_path(self) -> Path | None:
        """The database file, or None where the database is a server."""
        if self.database_url is None:
            return self.home / "hdr.sqlite3"
        if self.database_url.startswith("sqlite:"):
            return Path(self.database_url.removeprefix("sqlite:///")).expanduser().absolute()
        return None

    def folder(self, *parts: str) -> Path:
        """Return a folder inside the home folder, making both, private to the user, where they are missing."""
        path = self.home.joinpath(*parts)
        self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        return path


def load_settings() -> Settings:
    given = {name: value for name in Settings.model_fields if (value := os.environ.get(_variable(name)))}
    try:
        settings = Settings.model_validate(given)
    except ValidationError as error:
        mistakes = (
            f"{_variable(str(mistake['loc'][0]))} is wrong: {mistake['msg'].removeprefix('Value error, ')}."
            for mistake in error.errors()
        )
        raise UsageError("\n".join(mistakes)) from None
    if os.path.isfile(settings.home):  # noqa: PTH113 (Path.is_file raises on a folder that may not be entered)
        raise UsageError(f"HDR_HOME is wrong: {settings.home} is a file. Name a folder.")
    if settings.line_model and not os.path.isfile(settings.line_model):  # noqa: PTH113
        raise UsageError(f"HDR_LINE_MODEL is wrong: {settings.line_model} is no file. Name an .onnx file, or unset it.")
    return settings


def _variable(name: str) -> str:
    return f"HDR_{name.upper()}"


def _check_url(url: str, schemes: tuple[str, ...]) -> None:
    """No message here repeats the URL: in one that is malformed, any part may be the password."""
    scheme = url.partition("://")[0] if "://" in url else ""
    if scheme not in schemes:
        raise ValueError(f"it must begin with {' or '.join(f'{known}://' for known in schemes if known)}")
    if scheme == "sqlite" and (not url.startswith("sqlite:///") or url.endswith(("///", ":memory:")) or "?" in url):
        raise ValueError("it must name a file, as in sqlite:////var/lib/hdr/hdr.sqlite3")
    if scheme in ("", "file", "sqlite"):
        return
    try:
        parts = urlsplit(url)
        stray_at = "@" in parts.path + parts.fragment or (parts.query.count("@") and not parts.path)
        well_formed = parts.port != 0 and parts.netloc.count("@") <= 1 and not stray_at and " " not in url
    except ValueError:
        well_formed = False
    if not well_formed:
        raise ValueError(
            "it is not a valid URL. Check the port, and percent-encode spaces, and any of @ / ? # in the password"
        )
    if scheme == "s3" and ("@" in parts.netloc or not parts.netloc):
        raise ValueError("write s3://BUCKET/PREFIX, with the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
    if scheme in ("redis", "rediss") and not (parts.path.strip("/") or "0").isdecimal():
        raise ValueError("it must end in the number of a database, as in redis://localhost:6379/0")
    if not set(parse_qs(parts.query).get("ssl_cert_reqs", ())) <= _CERTIFICATE_CHECKS:
        raise ValueError("ssl_cert_reqs must be required, optional or none, in small letters")
