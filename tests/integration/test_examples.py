"""What `make run` shows is right and accepted, but for the slip whose sum is meant to fail."""

from pathlib import Path

import hdr_worker
from hdr_worker.choices import Status

EXAMPLES = Path(__file__).parents[2] / "examples"


def shown(file, pipeline):
    pages = hdr_worker.read(EXAMPLES / file, pipeline=pipeline)
    return [[f"{f.value or '-'}{'?' * (f.status is Status.REVIEW)}" for f in page.fields] for page in pages]


def test_the_examples_are_right_and_accepted():
    assert shown("cheque.jpg", "cheque-us-micr") == [["1204.50", "2026-03-25", "1047", "123456780", "5550123"]]
    assert shown("envelope.jpg", "postal-us") == [["80264"]]
    assert shown("deposits.pdf", EXAMPLES / "form" / "deposit.toml") == [
        ["00451203", "350", "28", "378"],
        ["73920019", "1200", "-", "1200"],
        ["58114679", "640?", "15?", "665?"],
    ]
