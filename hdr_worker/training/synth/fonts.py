"""Openly licensed fonts, found by file name among the system's fonts, and text set in them."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hdr_worker.errors import UsageError
from hdr_worker.recognition.imaging.ink import Grey

_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "/Library/Fonts", "~/.local/share/fonts", "~/Library/Fonts")
_PATTERNS = {
    "print": ("DejaVuS*.ttf", "Liberation*.ttf", "Nimbus*.otf", "C059*.otf", "URW*.otf", "OCRB.otf", "Lato-[RB]*.ttf"),
    "currency": ("DejaVuS*.ttf", "FreeS*.ttf", "Roboto-[RMB]*.ttf"),
    "handwriting": ("dkg*.ttf", "Breip.ttf", "Rufscript*.ttf", "Humor-Sans.ttf", "DancingScript*.otf", "Kristi.ttf",
                    "SteveHand.ttf", "Delphine.ttf", "Ecolier-court.ttf"),
    "devanagari": ("Lohit-Devanagari.ttf",),
    "japanese": ("setofont.ttf", "KleeOne-*.ttf"),
}  # fmt: skip
_SIZE = 40


Font = Path | None
"""None is Pillow's own font."""


@cache
def font_files(family: str) -> list[Font]:
    """Return the installed fonts of a family. Print always has one; the other families only add variety."""
    found = sorted({p for top in _FOLDERS for name in _PATTERNS[family] for p in Path(top).expanduser().rglob(name)})
    return [*found] if found or family not in ("print", "currency") else [None]


def require_fonts() -> None:
    """A model trained from nothing must see the currency signs, which Pillow's own font lacks."""
    if font_files("currency") == [None]:
        raise UsageError("No DejaVu fonts were found. Install them (Debian: fonts-dejavu-core); see docs/models.md.")


@cache
def _font(path: Font) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    if path is None:
        return ImageFont.load_default(_SIZE)
    return ImageFont.truetype(path, _SIZE, layout_engine=ImageFont.Layout.BASIC)


@lru_cache(maxsize=20_000)
def _character(path: Font, char: str) -> tuple[Grey, int]:
    image = Image.new("L", (2 * _SIZE, 3 * _SIZE // 2))
    ImageDraw.Draw(image).text((_SIZE // 4, _SIZE), char, fill=255, font=_font(path), anchor="ls")
    return np.asarray(image), round(_font(path).getlength(char))


def set_text(path: Font, text: str, spacing: int = 0) -> Grey:
    """Return the text, bright on 0, cut to its ink."""
    line = np.zeros((3 * _SIZE // 2, (2 * _SIZE + spacing) * (len(text) + 1)), np.uint8)
    x = 0
    for char in text:
        image, advance = _character(path, char)
        np.maximum(line[:, x : x + 2 * _SIZE], image, out=line[:, x : x + 2 * _SIZE])
        x += advance + spacing
    left, top, right, bottom = Image.fromarray(line).getbbox() or (0, 0, 1, 1)
    return line[top:bottom, left:right]
