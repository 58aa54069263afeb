"""Draw the example pages again: python examples/generate.py"""

from pathlib import Path

from PIL import Image

from hdr_worker.training.synth.documents import deposit_slip, envelope, us_cheque

HERE = Path(__file__).parent
SLIPS = [
    {"account": "00451203", "notes": "*350", "coins": "**28", "total": "*378"},
    {"account": "73920019", "notes": "1200", "total": "1200"},
    {"account": "58114679", "notes": "640", "coins": "15", "total": "665"},  # the writer's sum is wrong
]


def main() -> None:
    cheque = us_cheque(5, "1,204.50", "3-25-2026", "One thousand two hundred four and 50/100")
    Image.fromarray(cheque).save(HERE / "cheque.jpg", quality=85, dpi=(300, 300))
    Image.fromarray(envelope(2, "80264", "45402")).save(HERE / "envelope.jpg", quality=85, dpi=(200, 200))
    Image.fromarray(deposit_slip(0, {})).convert("L").reduce(2).save(HERE / "form" / "blank.png")
    first, *rest = (
        Image.fromarray(deposit_slip(seed, values)).rotate(seed - 4, Image.Resampling.BICUBIC, fillcolor="white")
        for seed, values in enumerate(SLIPS, start=3)
    )
    first.save(HERE / "deposits.pdf", save_all=True, append_images=rest, resolution=200, quality=80)


if __name__ == "__main__":
    main()
