"""The one place that decodes the text files people write: pipelines, value lists and labels."""

import codecs
from pathlib import Path

from hdr_worker.errors import UsageError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}. Check its name and permissions.") from None
    except ValueError:
        raise UsageError(f"{str(path)!r} cannot be the name of a file. Correct it.") from None


def read_text(path: Path) -> str:
    """Return a file's text with plain line ends. A byte-order mark is obeyed; a code page is never guessed."""
    data = read_file(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8 text.") from None
    if "\0" in text:
        raise UsageError(f"{path} is not UTF-8 text. Save the file as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
