"""Bounds on what is decoded, set above what scanners and cameras make."""

from hdr_worker.errors import InputError

MAX_FILE_BYTES = 4 * 2**30
MAX_PAGES = 20_000
MAX_PIXELS = 160_000_000  # A4 at 1200 dpi has 139 million
MAX_SIDE = 65_535


def check_file_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_FILE_BYTES >> 30} GiB. Split it into smaller files.")


def check_page_count(count: int, name: str) -> None:
    if count > MAX_PAGES:
        raise InputError(f"{name} has more than the limit of {MAX_PAGES:,} pages. Split it into smaller files.")


def check_pixels(width: int, height: int, name: str) -> None:
    if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE:
        raise InputError(
            f"{name} has {width:,} x {height:,} pixels, over the limit of {MAX_PIXELS // 10**6} million "
            f"and {MAX_SIDE:,} a side. Scan it at 200 to 600 dpi."
        )
