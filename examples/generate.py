"""Draw the example pages again: python examples/generate.py"""

from pathlib import Path

from PIL import Image

from hdr_worker.training.synth.documents import deposit_slip, envelope, us_cheque
from hdr_worker.training.synth.parcel_forms import parcel_form
from hdr_worker.training.synth.table_sheets import TableSheet

HERE = Path(__file__).parent
SLIPS = [
    {"account": "00451203", "notes": "*350", "coins": "**28", "total": "*378"},
    {"account": "73920019", "notes": "1200", "total": "1200"},
    {"account": "58114679", "notes": "640", "coins": "15", "total": "665"},  # the writer's sum is wrong
]
MONDAY = [
    ("82.25", "3-20-2026", "Eighty two and 25/100", "T123456780T 5550123U 1051"),
    ("2,340.00", "3-23-2026", "Two thousand three hundred forty and 00/100", "T123456780T 5550864U 2208"),
    ("451.00", "3-23-2026", "Four hundred fifteen and 00/100", "T123456780T 5550377U 0342"),  # the two differ
    ("67.80", "3-19-2026", "Sixty seven and 80/100", "T123456780T 5550492U 1876"),
    ("935.50", "3-22-2026", "Nine hundred thirty five and 50/100", "T123456780T 5550615U 0529"),
]
WEEKS = [
    ("4072", [("24", "36.5"), ("8", "12.0"), ("35", "52.8"), ("20", "30.4"), ("46", "69.2")]),
    ("3958", [("32", "48.6"), ("27", "40.5"), ("", ""), ("53", "79.3"), ("9", "13.8")]),
]
PARCELS = [
    ("CP123456785DE", "0408812", "SO-05810", "10437", "4250", "gift insured", "signed"),
    ("CP473124829DE", "7310056", "BZ-20417", "45402", "129900", "goods", "signed"),
    ("CP900000019DE", "5521907", "IA-77310", "30853", "875", "papers", ""),  # the sender forgot to sign
]


def draw_single_documents() -> None:
    cheque = us_cheque(5, "1,204.50", "3-25-2026", "One thousand two hundred four and 50/100")
    Image.fromarray(cheque).save(HERE / "cheque.jpg", quality=85, dpi=(300, 300))
    Image.fromarray(envelope(2, "80264", "45402")).save(HERE / "envelope.jpg", quality=85, dpi=(200, 200))
    Image.fromarray(deposit_slip(0, {})).convert("L").reduce(2).save(HERE / "form" / "blank.png")
    first, *rest = (
        Image.fromarray(deposit_slip(seed, values)).rotate(seed - 4, Image.Resampling.BICUBIC, fillcolor="white")
        for seed, values in enumerate(SLIPS, start=3)
    )
    first.save(HERE / "deposits.pdf", save_all=True, append_images=rest, resolution=200, quality=80)


def draw_monday() -> None:
    """Three cheques by themselves, a sheet with two, and an empty sheet."""
    folder = HERE / "monday"
    folder.mkdir(exist_ok=True)
    *singles, upper, lower = (
        Image.fromarray(us_cheque(seed, *written, number=written[-1][-4:])).resize(
            (1200, 547), Image.Resampling.LANCZOS
        )
        for seed, written in enumerate(MONDAY, start=1)
    )
    sheet = Image.new("RGB", (1700, 2200), "white")
    empty = sheet.copy()
    sheet.paste(upper.rotate(2, Image.Resampling.BICUBIC, expand=True, fillcolor="white"), (220, 260))
    sheet.paste(lower.rotate(-3, Image.Resampling.BICUBIC, expand=True, fillcolor="white"), (260, 1150))
    for number, page in enumerate([*singles, sheet, empty], start=1):
        page.save(folder / f"{number:03}.jpg", quality=75, dpi=(200, 200))


def draw_weekly_returns() -> None:
    folder = HERE / "returns"
    folder.mkdir(exist_ok=True)
    form = TableSheet({"Crates": 130, "Weight": 150, "Initials": 120}, rows=5)
    Image.fromarray(form.image()).convert("L").save(folder / "blank.png")
    for week, (depot, rows) in enumerate(WEEKS, start=1):
        sheet = Image.fromarray(form.image([(*row, "") for row in rows], seed=week, depot=depot))
        sheet.rotate(2 * week - 3, Image.Resampling.BICUBIC, fillcolor="white").save(folder / f"week-{week}.jpg")


def draw_parcel_forms() -> None:
    folder, names = HERE / "parcels", ("tracking", "customer", "invoice", "postcode", "value", "marked", "signed")
    Image.fromarray(parcel_form(0, {})).convert("L").reduce(2).save(folder / "blank.png")
    for number, values in enumerate(PARCELS, start=1):
        form = Image.fromarray(parcel_form(number, dict(zip(names, values, strict=True))))
        form.rotate(number - 2.5, Image.Resampling.BICUBIC, fillcolor="white").save(folder / f"{number:03}.jpg")


if __name__ == "__main__":
    draw_single_documents()
    draw_monday()
    draw_weekly_returns()
    draw_parcel_forms()
