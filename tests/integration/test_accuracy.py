"""A floor under the accuracy, on seeded cheques, forms and tables that went through a poor scanner.

The floors stand a few fields under what is read today. Raise them when the reader improves.
"""

import io
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

from hdr_worker.choices import Status
from hdr_worker.training.synth import documents
from hdr_worker.training.synth.documents import deposit_slip, indian_cheque, us_cheque
from hdr_worker.training.synth.strokes import draw_form, forms
from hdr_worker.training.synth.table_sheets import TableSheet
from tests.scenes import laid, read_all

SLIP = Path(__file__).parents[2] / "examples" / "form" / "deposit.toml"
UNITS = ["One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine"]


@pytest.fixture(autouse=True)
def regional_digits(monkeypatch):
    """The plainest digits are too tidy to show a loss, so these documents are written in every drawn form."""
    random = np.random.default_rng(0)
    digits = [[[draw_form(form, random) for form in forms()[str(digit)] for _ in range(8)]] for digit in range(10)]
    bank = replace(documents.drawn_bank(), digits=digits)
    monkeypatch.setattr(documents, "drawn_bank", lambda: bank)


def scanned(image, random, width):
    grey = np.asarray(Image.fromarray(np.asarray(image)).convert("L"), np.float32)
    grey = cv2.resize(grey, (width, width * len(grey) // grey.shape[1]), interpolation=cv2.INTER_AREA)
    grey = cv2.GaussianBlur(grey, (0, 0), random.uniform(0.5, 0.9)) + random.normal(0, 4, grey.shape)
    Image.fromarray(grey.clip(0, 255).astype(np.uint8)).save(file := io.BytesIO(), "JPEG", quality=55)
    return Image.open(file)


def cheques(random, _):
    for seed in range(12):
        hundreds, units, cents, day, month = random.integers((1, 1, 10, 13, 1), (10, 10, 100, 29, 13)).tolist()
        words = f"{UNITS[hundreds - 1]} hundred {UNITS[units - 1].lower()}" * (seed % 3 > 0)
        if seed % 2:
            amount, pipeline = f"{hundreds}0{units}.00", "cheque-in"
            image = indian_cheque(seed, f"{hundreds}0{units}/-", f"{day}{month:02}2024", words and f"{words} only")
        else:
            amount, pipeline = f"{hundreds}0{units}.{cents}", "cheque-us"
            image = us_cheque(seed, amount, f"{month}-{day}-24", words and f"{words} and {cents}/100")
        if seed % 4 > 1:
            desk = np.full((1000, 1300), random.integers(40, 230))
            image = laid(desk, (image, (110, 150), 1050, random.uniform(-12, 12) + 180 * (seed > 6)))
        yield scanned(image, random, 1200), pipeline, {"amount": amount, "date": f"2024-{month:02}-{day}"}


def slips(random, _):
    for seed in range(6):
        notes, coins = random.integers((100, 10), (5000, 100)).tolist()
        values = {"account": str(random.integers(10**7, 10**8)), "notes": notes, "coins": coins, "total": notes + coins}
        values = {name: str(value) for name, value in values.items()}
        image = Image.fromarray(deposit_slip(seed, values)).rotate(random.uniform(-3, 3), fillcolor="white")
        yield scanned(image, random, 800), SLIP, values


def tables(random, folder):
    sheet = TableSheet({"Count": 90, "Weight": 100}, rows=10)
    Image.fromarray(sheet.image()).save(folder / "blank.png")
    columns = (
        '[[table.column]]\nname = "count"\nformat = "integer"\n[[table.column]]\nname = "weight"\nformat = "decimal"\n'
    )
    (folder / "table.toml").write_text(f'reference = "blank.png"\n[[table]]\nbox = {sheet.box}\nrows = 10\n{columns}')
    for seed in range(3):
        rows = [[str(random.integers(1, 999)), f"{random.uniform(1, 99):.1f}"] for _ in range(10)]
        values = {
            f"{name}_{row}": text
            for row, texts in enumerate(rows, 1)
            for name, text in zip(("count", "weight"), texts, strict=True)
        }
        yield scanned(sheet.image(rows, seed), random, 560), folder / "table.toml", values


@pytest.mark.parametrize(("pages", "right", "accepted"), [(cheques, 19, 16), (slips, 19, 14), (tables, 56, 53)])
def test_generated_pages_are_read_no_worse(pages, right, accepted, tmp_path):
    marks = []
    for image, pipeline, labels in pages(np.random.default_rng(0), tmp_path):
        fields = {field.name: field for field in read_all(image, pipeline)}
        marks += [
            (fields[name].value == label, fields[name].status is Status.ACCEPTED) for name, label in labels.items()
        ]
    measured = sum(ok for ok, _ in marks), sum(passed for _, passed in marks), marks.count((False, True))
    assert measured[0] >= right and measured[1] >= accepted and measured[2] == 0, (measured, len(marks))
