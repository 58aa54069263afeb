"""What `make run` shows is right and accepted, but for the slip with a wrong sum and the form that is not signed."""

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
    parcels = [shown(f"parcels/00{number}.jpg", EXAMPLES / "parcels" / "parcel.toml")[0] for number in (1, 2, 3)]
    assert parcels == [
        ["CP123456785DE", "0408812", "SO-05810", "gift", "yes", "10437", "42.50", "yes"],
        ["CP473124829DE", "7310056", "BZ-20417", "goods", "no", "45402", "1299.00", "yes"],
        ["CP900000019DE", "5521907", "IA-77310", "papers", "no", "30853", "8.75", "no?"],
    ]
