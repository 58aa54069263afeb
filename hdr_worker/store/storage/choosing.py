"""The storage that the settings name."""

from pathlib import Path
from urllib.parse import unquote, urlsplit

from hdr_worker.errors import UsageError
from hdr_worker.settings import Settings
from hdr_worker.store.storage.base import Storage
from hdr_worker.store.storage.folder import FolderStorage


def named_storage(settings: Settings) -> Storage:
    url = settings.storage_url
    if url is not None and url.startswith("s3://"):
        try:
            from hdr_worker.store.storage.s3 import S3Storage
        except ImportError:
            raise UsageError('S3 needs its library. Install the extra: pip install ".[s3]"') from None
        return S3Storage(url, settings)
    if url is None:
        return FolderStorage(settings.home / "scans")
    return FolderStorage(Path(unquote(urlsplit(url).path) if url.startswith("file://") else url).expanduser())
