"""Names that are not UTF-8. Nothing says which code page they are in, so it is judged by what each one spells."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise

# Of equally likely spellings the first is shown. Windows still writes zip files in the code pages of DOS.
_WINDOWS = (
    "cp1252",
    "cp1251",
    "cp932",
    "gbk",
    "cp949",
    "big5",
    "cp1250",
    "cp1254",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
)
_DOS = "cp437", "cp850", "cp866"
_RARER = "cp852", "cp857", "cp737", "cp862", "cp720", "mac_roman"
ZIP_CODE_PAGES = (*_DOS, *_WINDOWS, *_RARER)
_TELLING_SYLLABLES = 5  # all Korean is valid Chinese too, but Chinese of this length is seldom all Korean
_UNDECODED = "\ufffd"
# In the code pages of East Asia, a backslash may be the second byte of a character. Zip parts folders by slashes.
_CUT_CHARACTER = re.compile(r"[^\0-\x7f]\\")
_USUAL_SIGNS = "°€£§№«»ºª・、（）\u2013\u2019\u3000"  # noqa: RUF001
_ONE_SCRIPT = {"HIRAGANA": "CJK", "KATAKANA": "CJK", "KATAKANA-HIRAGANA": "CJK"}


def spellings(raw: bytes, code_pages: Iterable[str] = (*_WINDOWS, *_DOS, *_RARER)) -> list[str]:
    """Return what a name may be, the likeliest first. macOS and Linux write UTF-8 without saying so."""
    if _is_utf8(raw):
        return [raw.decode()]
    spelt = dict.fromkeys(raw.decode(code_page, "replace") for code_page in code_pages)
    oddities = {name: _oddities(name) for name in spelt}
    fewest = min(oddities.values())
    return sorted((name for name in spelt if oddities[name] <= max(fewest, 1)), key=oddities.__getitem__)


def zip_code_page(raw_names: Iterable[bytes]) -> str:
    """One machine wrote all of an archive's names, so they are judged together. One alone is often too short."""
    names = {raw for raw in raw_names if not _is_utf8(raw)}
    spelt = {page: "/".join(raw.decode(page, "replace") for raw in names) for page in ZIP_CODE_PAGES}
    likeliest = min(spelt, key=lambda page: _oddities(spelt[page]))
    korean = {character for character in spelt["cp949"] if not character.isascii()}
    is_korean = len(korean) >= _TELLING_SYLLABLES and all(_is_common_hangul(character) for character in korean)
    return "cp949" if likeliest == "gbk" and is_korean else likeliest


def zip_spellings(raw: bytes, code_page: str) -> list[str]:
    shown = raw.decode() if _is_utf8(raw) else raw.decode(code_page, "replace")
    found = spellings(raw, ZIP_CODE_PAGES)
    return found if _UNDECODED in shown else list(dict.fromkeys([shown, *found]))


def path_spellings(path: str) -> list[str]:
    """The same for a path as Python gives it, in which only some folders or the file may be misspelt."""
    parts = [spellings(part.encode(errors="surrogateescape")) for part in path.split("/")]
    choices = range(max(map(len, parts)))
    return ["/".join(part[choice if choice < len(part) else 0] for part in parts) for choice in choices]


def composed(name: str) -> str:
    """Return a name as it is typed. A Mac stores each accent apart from its letter."""
    return unicodedata.normalize("NFC", name)


def other_names(source: str, *spellings: str) -> tuple[str, ...]:
    """Return how else a user may type the name."""
    return tuple(name for name in dict.fromkeys(map(composed, (source, *spellings))) if name != source)


def _is_common_hangul(character: str) -> bool:
    return _script(character) == "HANGUL" and len(character.encode("euc_kr")) == 2


def _is_utf8(raw: bytes) -> bool:
    return raw.decode(errors="ignore").encode() == raw


def _oddities(name: str) -> int:
    count = len(_CUT_CHARACTER.findall(name)) + 2 * name.count("\\.")
    for character in name:
        is_usual = character.isascii() or character in _USUAL_SIGNS or unicodedata.category(character)[0] in "LM"
        count += 2 * (not is_usual or _script(character) == "HALFWIDTH")
    for one, other in pairwise(name):
        if one.isalpha() and other.isalpha() and not (one + other).isascii():
            count += 2 * (_script(one) != _script(other))
            count += one.islower() and other.isupper()
            count += _script(one) == _script(other) == "LATIN" and not one.isascii() and not other.isascii()
    return count


def _script(character: str) -> str:
    first_word = unicodedata.name(character, "").partition(" ")[0]
    return _ONE_SCRIPT.get(first_word, first_word)
