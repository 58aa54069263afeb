"""Making names that come from outside safe to show and to store."""

import re

# Control characters, the direction overrides that reorder a line, and bytes that were not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_PASSWORD = re.compile(r"(://[^:/@\s]*:)\S*(?=@)|(password=)[^&\s]*", re.IGNORECASE)


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey or choke on."""
    return _UNPRINTABLE.sub(_spell_out, text)


def storable(text: str) -> str:
    """Spell out the characters that a database refuses."""
    return _UNSTORABLE.sub(_spell_out, text)


def without_passwords(text: str) -> str:
    return _PASSWORD.sub(lambda match: f"{match[1] or match[2]}***", text)


def first_line(fault: BaseException) -> str:
    """Return a library's error as a short clause for a message of ours."""
    lines = str(getattr(fault, "strerror", None) or fault).strip().splitlines()
    return without_passwords(lines[0]).rstrip(".")[:300] if lines else type(fault).__name__


def about_page(source: str, page: int, message: str) -> str:
    """Name the file in a message from a part that does not know it."""
    return message if source in message else f"{source}, page {page}: {message}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _spell_out(match: re.Match[str]) -> str:
    return match[0].encode("unicode_escape").decode("ascii")
