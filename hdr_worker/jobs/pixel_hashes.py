"""Knowing a page by its pixels, whatever file holds them and whichever pipeline reads them."""

import hashlib

import numpy as np

from hdr_worker.scans import Page, Scan

_WHOLE_SIDE = 4000  # a page up to this length is never shrunk; A4 at 300 dpi has 3,508


def pixel_hash(scan: Scan, number: int, decoded: Page) -> str:
    """`decoded` is the page as the reader got it, which saves decoding it again unless it was shrunk."""
    is_whole = decoded.pixels.shape == (decoded.height, decoded.width) and max(decoded.pixels.shape) <= _WHOLE_SIDE
    pixels = (decoded if is_whole else scan.page(number, longest_side=_WHOLE_SIDE)).pixels
    digest = hashlib.sha256(repr(pixels.shape).encode())
    digest.update(np.ascontiguousarray(pixels).data)
    return digest.hexdigest()[:32]
