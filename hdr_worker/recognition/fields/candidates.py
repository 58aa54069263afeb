"""A candidate: one reader's decoding of one place, with the cues to whether that is the field."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.imaging.boxes import holds, middle_of, overlap
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.scoring.cues import Cue

SAME_INK = 0.5  # of the smaller box
_LIKE_AN_AMOUNT = re.compile(r"\d[.,=]\d\d(?!\d)|\d,\d{3}|^[*#=x].*\d|\d/(?:[-=]|100)")


@dataclass(frozen=True, eq=False)
class Candidate:
    decoding: Decoding
    spec: FieldSpec
    """As it applies here: a caption may give a date another order."""
    region: Region
    """Within which a second reader may look."""
    cues: Mapping[Cue, float] = field(default_factory=dict)
    rescored: bool = False

    @property
    def value(self) -> str | None:
        return self.decoding.best.value

    def shares_ink(self, box: Region | None) -> bool:
        return bool(box and self.decoding.box and overlap(self.decoding.box, box) > SAME_INK)

    def cued(self, cues: Mapping[Cue, float]) -> "Candidate":
        return replace(self, cues={**self.cues, **cues})


def box_cues(spec: FieldSpec, box: Region, number: Region) -> dict[Cue, float]:
    """How a number lies to the field's box. A date shows by itself that it is one, wherever it stands."""
    is_inside = holds(box, middle_of(number))
    return {Cue.OUTSIDE_BOX: not is_inside, Cue.GUESSED_BOX: is_inside and spec.anywhere and spec.format != "date"}


def is_in_form(spec: FieldSpec, text: str) -> bool:
    """Whether a number that is found by its label has the marks that tell it from a mere row of digits."""
    if not spec.beside:
        return False
    return bool(re.search(r"\d[^\d ]+\d|[A-Za-z]{3}", text) if spec.format == "date" else _LIKE_AN_AMOUNT.search(text))
