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
# Excel saves "CSV" in the code page of Windows, and its other kinds of CSV in those of the Mac and of DOS.
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874",
    "cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850", "cp852", "cp866",
)  # fmt: skip
_WORKBOOKS = b"PK\3\4", b"\xd0\xcf\x11\xe0"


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
    return _with_plain_line_ends(text)


def possible_texts(path: Path) -> list[str]:
    """Return the file's text or, if it is not Unicode, what it is in each code page. The caller tells which fits."""
    try:
        return [read_text(path)]
    except UsageError:
        data = read_file(path)
        if data.startswith(_WORKBOOKS):
            raise UsageError(f"{path} is a workbook. Save its sheet as CSV.") from None
        if b"\0" in data:
            raise
    texts = (data.removeprefix(codecs.BOM_UTF8).decode(code_page, "replace") for code_page in _CODE_PAGES)
    return list(dict.fromkeys(map(_with_plain_line_ends, texts)))


def _with_plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
