"""From a Pillow image of any mode, orientation and pixel shape to a page as a viewer shows it."""

import struct

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from hdr_worker.scans.limits import check_pixels
from hdr_worker.scans.page import Page

_Turn = Image.Transpose
_UPRIGHT_BY_ORIENTATION = {
    2: _Turn.FLIP_LEFT_RIGHT, 3: _Turn.ROTATE_180, 4: _Turn.FLIP_TOP_BOTTOM, 5: _Turn.TRANSPOSE,
    6: _Turn.ROTATE_270, 7: _Turn.TRANSVERSE, 8: _Turn.ROTATE_90,
}  # fmt: skip
_SIDEWAYS = (5, 6, 7, 8)
_PHOTOMETRIC_WHITE_IS_ZERO = 0
_STRIP = 256  # rows


def shrink_factor(width: int, height: int, longest_side: int | None) -> int:
    """Return the largest whole divisor that leaves the page at least `longest_side` long."""
    return max(1, max(width, height) // longest_side) if longest_side else 1


def to_page(image: Image.Image, label: str, colour: bool, longest_side: int | None) -> Page:
    """Decode an image of which only the header has been read."""
    check_pixels(*image.size, label)
    mode = "RGB" if colour else "L"
    stretch_x, stretch_y = _stretch_to_square(image)
    if image.format == "TIFF" and _orientation(image) in _SIDEWAYS:
        stretch_x, stretch_y = stretch_y, stretch_x  # Pillow gives a TIFF's size as it is after turning
    width, height = round(image.width * stretch_x), round(image.height * stretch_y)
    check_pixels(width, height, label)

    if image.format == "JPEG":
        factor = min(shrink_factor(*image.size, longest_side), *image.size)
        image.draft(mode, (image.width // factor, image.height // factor))
    image.load()
    orientation = _orientation(image)  # after loading, which for TIFF and HEIC has applied it and cleared it

    flat = _flatten(image, mode)
    if (stretch_x, stretch_y) != (1, 1):
        flat = flat.resize((round(flat.width * stretch_x), round(flat.height * stretch_y)), Image.Resampling.BICUBIC)
    if (factor := shrink_factor(*flat.size, longest_side)) > 1:
        flat = flat.reduce(factor)
    if orientation in _UPRIGHT_BY_ORIENTATION:
        flat = flat.transpose(_UPRIGHT_BY_ORIENTATION[orientation])
    if orientation in _SIDEWAYS:
        width, height = height, width
    return Page(_as_array(flat), width, height)


def _as_array(image: Image.Image) -> NDArray[np.uint8]:
    """Copy it in strips, since Pillow makes two more copies of whatever it hands over."""
    pixels = np.empty((image.height, image.width, *([3] if image.mode == "RGB" else [])), np.uint8)
    for top in range(0, image.height, _STRIP):
        pixels[top : top + _STRIP] = np.asarray(image.crop((0, top, image.width, min(top + _STRIP, image.height))))
    return pixels


def _orientation(image: Image.Image) -> int:
    try:
        orientation = image.getexif().get(ExifTags.Base.Orientation)
    except (SyntaxError, ValueError, OSError, struct.error):  # broken metadata does not make the picture unreadable
        return 1
    return orientation if isinstance(orientation, int) else 1


def _stretch_to_square(image: Image.Image) -> tuple[float, float]:
    """Fax pixels are twice as tall as wide. Resolutions that no device has are ignored."""
    try:
        across, down = map(float, image.info.get("dpi", ()))
    except (TypeError, ValueError, ZeroDivisionError):
        return 1, 1
    finer, coarser = max(across, down), min(across, down)
    if not (50 <= across <= 2400 and 50 <= down <= 2400 and 1.02 < finer / coarser < 4.3):
        return 1, 1
    return finer / across, finer / down


def _flatten(image: Image.Image, mode: str) -> Image.Image:
    if image.mode.startswith(("I", "F")):
        image = _to_eight_bits(image)
    elif image.mode == "LAB":
        image = image.getchannel("L")
    elif image.has_transparency_data:
        ink = image.convert("RGBA")
        image = Image.new(mode, ink.size, "white")
        image.paste(ink.convert(mode), mask=ink.getchannel("A"))
    return image if image.mode == mode else image.convert(mode)


def _to_eight_bits(image: Image.Image) -> Image.Image:
    """Scale by the depth that is in use: scanners also put 10 or 12 bits into 16."""
    deep = np.nan_to_num(np.array(image, np.float32), copy=False, posinf=0, neginf=0)
    peak = float(deep.max())
    deep *= 255 / (1 if peak <= 1 else 2 ** max(8, int(peak).bit_length()) - 1)
    grey = np.rint(deep.clip(0, 255, out=deep), out=deep).astype(np.uint8)
    if getattr(image, "tag_v2", {}).get(ExifTags.Base.PhotometricInterpretation) == _PHOTOMETRIC_WHITE_IS_ZERO:
        grey = 255 - grey  # Pillow inverts only up to 8 bits
    return Image.fromarray(grey)
