"""A language's words for amounts and months, from a shipped data file or the user's own."""

from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.toml_files import read_toml

_SHIPPED = Path(__file__).parent / "language_files"
Word = Annotated[str, Field(pattern="^[a-z]{1,20}$")]
_EXAMPLES = {
    "joiners": 'a list of words, such as joiners = ["und"]',
    "endings": 'a list of words, such as endings = ["genau"]',
    "cents": 'a list of words, such as cents = ["cent"]',
    "months": 'a list of twelve names, such as months = ["januar", "februar", ...]',
    "date_joiners": 'a list of words, such as date_joiners = ["de"]',
    "bare_scales": "true or false",
    "numbers": "a [numbers] table of words and whole numbers from 1 to 999, such as zwei = 2",
    "scales": "a [scales] table of words and whole numbers from 10, such as hundert = 100",
}


class Language(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    joiners: tuple[Word, ...] = ()
    endings: tuple[Word, ...] = ()
    cents: tuple[Word, ...] = ()
    months: Annotated[tuple[Word, ...], Field(min_length=12, max_length=12)] | None = None
    date_joiners: tuple[Word, ...] = ()
    bare_scales: bool = False
    numbers: dict[Word, Annotated[int, Field(ge=1, le=999)]] = Field(min_length=1)
    scales: dict[Word, Annotated[int, Field(ge=10)]] = {}

    def __hash__(self) -> int:
        return hash(tuple(self.numbers))


def load_language(name: str, folder: Path) -> Language:
    """`name` is a shipped language, or a .toml file relative to the folder."""
    shipped = sorted(path.stem for path in _SHIPPED.glob("*.toml"))
    if name in shipped:
        return _shipped(name)
    if not name.lower().endswith(".toml"):
        raise UsageError(f'No language is named "{name}". Choose {", ".join(shipped)}, or name a .toml file.')
    return _read(folder / name)


@cache
def _shipped(name: str) -> Language:
    return _read(_SHIPPED / f"{name}.toml")


def _read(path: Path) -> Language:
    try:
        return Language.model_validate(read_toml(path))
    except ValidationError as error:
        # A misspelt key is also reported as a missing one, which would mislead.
        mistake = min(error.errors(), key=lambda mistake: mistake["type"] == "missing")
        key = ".".join(part for part in mistake["loc"][:2] if isinstance(part, str))
        raise UsageError(f'{path}: key "{key}": {_remedy(mistake)}') from None


def _remedy(mistake: ErrorDetails) -> str:
    key, *within = mistake["loc"]
    if mistake["type"] == "extra_forbidden":
        return f"no such key. Choose from {', '.join(Language.model_fields)}."
    if mistake["type"] == "string_pattern_mismatch":
        return f'write "{mistake["input"]}" as one word of up to 20 small letters, without accents.'
    if within and within[0] in Language.model_fields:
        return "belongs to the whole language. Move it above the first table."
    return f"write {_EXAMPLES[str(key)]}."
