"""Scans in an S3 bucket. The keys, region and endpoint come from the usual AWS_* variables."""

import base64
import hashlib
import io
import os
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from hdr_worker.errors import ServiceError
from hdr_worker.locks import file_lock
from hdr_worker.settings import Settings
from hdr_worker.store.storage.base import IS_HASH, MARK, Storage
from hdr_worker.store.storage.folder import delete_idle_files, write_whole
from hdr_worker.text import first_line

_PARALLEL_REQUESTS = 8
_DOWNLOAD_SECONDS = 3600


def _plain_checksums() -> Config:
    """boto3 adds CRC checksums, in headers or trailers, which many stores other than Amazon's refuse."""
    options = "request_checksum_calculation", "response_checksum_validation"
    return Config(**{option: os.environ.get(f"AWS_{option.upper()}") or "when_required" for option in options})


class S3Storage(Storage):
    def __init__(self, url: str, settings: Settings) -> None:
        parts = urlsplit(url)
        self.name, self._settings, self._bucket = url, settings, parts.netloc
        self._prefix = f"{parts.path.strip('/')}/".lstrip("/")
        with self._faults():
            config = Config(connect_timeout=5, read_timeout=60, retries={"mode": "standard", "total_max_attempts": 2})
            self._client = boto3.session.Session().client("s3", config=config.merge(_plain_checksums()))

    def keep(self, files: Mapping[str, BinaryIO]) -> None:
        with self._faults(), ThreadPoolExecutor(_PARALLEL_REQUESTS) as pool:
            list(pool.map(self._keep_one, files, files.values()))

    def fetch(self, sha256: str, *, many_pages: bool = False) -> bytes | Path:
        with self._faults():
            if not many_pages:
                with self._download(sha256) as body:
                    return body.read()
            copy = self._settings.folder("cache", "scans") / sha256
            with file_lock(self._settings.folder("cache", "locks") / sha256[:2], _DOWNLOAD_SECONDS):
                if not copy.exists():
                    with self._download(sha256) as body:
                        write_whole(body, copy.with_suffix(".part"), copy)
                os.utime(copy)
            return copy

    def hashes(self) -> Iterator[str]:
        with self._faults():
            listing = self._client.get_paginator("list_objects_v2")
            for part in listing.paginate(Bucket=self._bucket, Prefix=self._prefix, Delimiter="/"):
                yield from filter(IS_HASH, (item["Key"][len(self._prefix) :] for item in part.get("Contents", ())))

    def stored_at(self, sha256: str) -> datetime:
        with self._faults():
            moment: datetime = self._client.head_object(**self._address(sha256))["LastModified"]
            return moment

    def read_mark(self) -> bytes | None:
        with self._faults():
            try:
                with closing(self._client.get_object(**self._address(MARK))["Body"]) as body:
                    return bytes(body.read())
            except self._client.exceptions.NoSuchKey:
                return None

    def write_mark(self, content: bytes) -> None:
        with self._faults():
            self._put(MARK, io.BytesIO(content))

    def delete(self, hashes: Collection[str]) -> None:
        with self._faults(), ThreadPoolExecutor(_PARALLEL_REQUESTS) as pool:
            list(pool.map(lambda sha256: self._client.delete_object(**self._address(sha256)), hashes))

    def delete_leftovers(self) -> None:
        self.drop_idle_copies(60)

    def drop_idle_copies(self, idle_seconds: float) -> None:
        with self._faults():
            delete_idle_files(self._settings.home / "cache" / "scans", "*", idle_seconds)

    def _address(self, sha256: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": self._prefix + sha256}

    def _keep_one(self, sha256: str, file: BinaryIO) -> None:
        try:
            self._client.head_object(**self._address(sha256))
        except ClientError as fault:
            if fault.response["Error"]["Code"] not in ("404", "403"):  # 403: a copy that may not be read is replaced
                raise
            self._put(sha256, file)

    def _put(self, name: str, file: BinaryIO) -> None:
        """One request takes 5 GiB, above our limit. MD5 is the one checksum that every store knows."""
        file.seek(0)
        digest = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False))  # type: ignore[call-overload]
        file.seek(0)
        self._client.put_object(Body=file, ContentMD5=base64.b64encode(digest.digest()).decode(), **self._address(name))

    def _download(self, sha256: str) -> closing[BinaryIO]:
        try:
            return closing(self._client.get_object(**self._address(sha256))["Body"])
        except self._client.exceptions.NoSuchKey:
            raise self._missing(sha256) from None

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except (BotoCoreError, ClientError, OSError, ValueError) as fault:
            raise ServiceError(
                f"The scan storage {self.name} cannot be used ({first_line(fault)}). "
                "Check that the bucket exists, and AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            ) from None
