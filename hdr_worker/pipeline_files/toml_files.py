"""Parse a TOML file that a person wrote, and name the likely remedy where it is not valid."""

import re
import tomllib
from pathlib import Path
from typing import Any

from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.text_files import read_text

_REMEDIES = (
    (r"^\s*```", "Delete the lines that begin with ```."),
    ("[\u201c\u201d\u2018\u2019]", "Use straight quotes, not the curly ones of a word processor."),
    ("\u00a0", "Replace the no-break spaces with plain ones."),
    (r"\\", r"Put text that holds a backslash in single quotes, such as pattern = '\d+'."),
    (r"^[\w -]*[^\W\x00-\x7f][\w -]*=", "Write the word before = without accents."),
    (r"=\s*-?\d+,\d", "Write a number with a point for its decimals and no other marks, such as 1250.5."),
    (r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b", "Write true or false, in small letters."),
)
_OTHERWISE = 'Write each key once a table, as key = value, with text in quotes: name = "amount".'


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        remedy = next((remedy for sign, remedy in _REMEDIES if re.search(sign, line)), _OTHERWISE)
        raise UsageError(f"{path} is not valid TOML: {error}. {remedy}") from None
    except (ValueError, RecursionError):
        raise UsageError(f"{path} holds a number too long or brackets too deep to read. Shorten that line.") from None
