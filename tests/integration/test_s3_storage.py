import hashlib
import io

import pytest

from hdr_worker.errors import InputError
from hdr_worker.jobs.fetching import fetch_scan
from hdr_worker.store.storage import open_storage
from tests.scan_files import png, write


def test_requests_carry_no_checksum_but_md5(site, s3):
    storage, headers = open_storage(site.settings), []
    storage._client.meta.events.register("before-send.s3", lambda request, **_: headers.extend(request.headers))
    storage.keep({(name := hashlib.sha256(b"scan").hexdigest()): io.BytesIO(b"scan")})
    assert storage.fetch(name) == b"scan"
    assert "Content-MD5" in headers
    assert [header for header in headers if "checksum" in header.lower() or "trailer" in header.lower()] == []


def test_an_object_in_a_cold_tier_is_no_outage(site, s3, tmp_path):
    [receipt] = site.queue(write(tmp_path / "a.png", png("1")))
    client = s3.client()
    client.put_object(Bucket=s3.bucket, Key=f"scans/{receipt.document.sha256}", Body=png("1"), StorageClass="GLACIER")
    client.close()
    with pytest.raises(InputError, match=r"InvalidObjectState.*restore it"):
        fetch_scan(open_storage(site.settings, site.database), receipt.document.sha256, 1)
