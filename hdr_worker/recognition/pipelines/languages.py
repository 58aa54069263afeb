"""A language's words for amounts and months, from a shipped data file or the user's own."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hdr_worker.errors import UsageError
from hdr_worker.recognition.pipelines.text_files import read_text

_SHIPPED = Path(__file__).parent / "language_files"
Word = Annotated[str, Field(pattern="^[a-z]{1,16}$")]


class Language(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    joiners: tuple[Word, ...] = ()
    endings: tuple[Word, ...] = ()
    cents: tuple[Word, ...] = ()
    months: Annotated[tuple[Word, ...], Field(min_length=12, max_length=12)] | None = None
    numbers: dict[Word, Annotated[int, Field(ge=1, le=999)]] = Field(min_length=1)
    scales: dict[Word, Annotated[int, Field(ge=10)]] = {}

    def __hash__(self) -> int:
        return hash(tuple(self.numbers))


def load_language(name: str, folder: Path) -> Language:
    """`name` is a shipped language, or a .toml file relative to the folder."""
    shipped = sorted(path.stem for path in _SHIPPED.glob("*.toml"))
    if name in shipped:
        return _shipped(name)
    if not name.endswith(".toml"):
        raise UsageError(f'No language is named "{name}". Choose {", ".join(shipped)}, or name a .toml file.')
    return _read(folder / name)


@cache
def _shipped(name: str) -> Language:
    return _read(_SHIPPED / f"{name}.toml")


def _read(path: Path) -> Language:
    remedy = "Write it like the example in docs/cheques.md, with words in small letters and no accents."
    try:
        return Language.model_validate(tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}. {remedy}") from None
    except ValidationError as error:
        mistake = error.errors()[0]
        raise UsageError(
            f'{path}: key "{".".join(map(str, mistake["loc"][:2]))}": {mistake["msg"]}. {remedy}'
        ) from None
