"""Telling a preview that nothing marks as one from a further page."""

from collections.abc import Callable

import numpy as np
from PIL import Image

from hdr_worker.errors import InputError
from hdr_worker.scans.page import Page

Size = tuple[int, int]

_LARGEST_PREVIEW = 0.76  # of the page's side
_SHAPE_TOLERANCE = 0.03
_COMPARED_SIDE = 400  # a digit of a cheque is still some ten pixels tall
_MOST_DIFFERENCE = 60  # grey levels, at any pixel; resampling and JPEG stay below it, and a pen stroke does not


def may_be_preview(size: Size, of: Size) -> bool:
    (width, height), (page_width, page_height) = size, of
    is_smaller = 0 < width <= _LARGEST_PREVIEW * page_width and 0 < height <= _LARGEST_PREVIEW * page_height
    return is_smaller and abs(width * page_height / (height * page_width) - 1) < _SHAPE_TOLERANCE + 1 / min(size)


def shows_the_same(preview: Callable[[int], Page], page: Callable[[int], Page]) -> bool:
    """Each is decoded by a call with the longest side that is needed."""
    try:
        small, large = (Image.fromarray(decode(2 * _COMPARED_SIDE).pixels) for decode in (preview, page))
    except InputError:
        return False
    scale = min(0.5, _COMPARED_SIDE / max(small.size))  # halving evens out how the preview was resampled
    size = max(1, round(small.width * scale)), max(1, round(small.height * scale))
    one, other = (np.asarray(image.resize(size, Image.Resampling.BILINEAR), np.int16) for image in (small, large))
    return bool(np.abs(one - other).max() <= _MOST_DIFFERENCE)
