"""Keep the searches of releases 0.1 and 0.2 reading as they did, when the words for mail were built in."""

import re
from functools import cache
from pathlib import Path

from hdr_worker.pipeline_files.schema import AVOIDING_KEYS, FieldSpec, Pipeline
from hdr_worker.pipeline_files.toml_files import read_toml

_OF_MAIL = re.compile(r"(?i)post|zip|mail|envelope|address|(?<![a-z])(pin|plz|cep)(code)?(?![a-z])")


def upgraded(pipeline: Pipeline, *, stored: bool) -> Pipeline:
    """Give the words to each search that names none: if it was stored so, or if its file speaks of mail."""

    def upgrade(spec: FieldSpec) -> FieldSpec:
        if spec.find != "search" or any(getattr(spec, key) is not None for key in AVOIDING_KEYS):
            return spec
        is_mail = stored or spec.towns or _OF_MAIL.search(f"{pipeline.name} {pipeline.description} {spec.name}")
        # An empty list tells a search that is stored from now on from an older one.
        return spec.model_copy(update=_postal_words() if is_mail else {"not_after": ()})

    return pipeline.model_copy(update={"fields": tuple(map(upgrade, pipeline.fields))})


@cache
def _postal_words() -> dict[str, tuple[str, ...]]:
    return {key: tuple(words) for key, words in read_toml(Path(__file__).with_name("postal_words.toml")).items()}
