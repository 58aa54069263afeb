"""X9.37 image cash letters, written record by record."""

from itertools import chain

from tests.pages import number_page
from tests.scan_files import encoded


def front(number):
    return encoded(number_page(number).convert("1", dither=0), "TIFF", compression="group4", dpi=(200, 200))


def cheque(cents, sequence):
    return [f"25{'':16}123456780{'':20}{cents:010}{sequence:<15}"]


def returned(cents, sequence):
    return [f"31123456780{'':20}{cents:010}{'':12}{sequence:<15}"]


def view(picture, side="0", part="00", key="", signature=b""):
    start = f"52{'':99}{len(key):04}{key}{len(signature):05}"
    return [f"501{'':28}{side}{part}", (start, signature, f"{len(picture):07}", picture)]


def cash_letter(*items, encoding="ascii", order="big", line_end=b"", stated_items=None):
    """An item is a list of records. A record is text, or pieces of text and bytes."""
    count = len(items) if stated_items is None else stated_items
    records = ["0103T" + "123456780" * 2, "1001", "2001", *chain(*items), "70", "90", f"99{'':14}{count:08}"]
    data = b""
    for record in records:
        pieces = [record.ljust(80)] if isinstance(record, str) else record
        content = b"".join(piece.encode(encoding) if isinstance(piece, str) else piece for piece in pieces)
        data += (len(content).to_bytes(4, order) if order else b"") + content + line_end
    return data
