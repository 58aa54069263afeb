"""One field of an item, as it was chosen and before it is reported."""

from dataclasses import dataclass

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.scoring.cues import Cue

Choice = tuple[str | None, dict[Cue, float]]
"""A candidate's value and its cues."""


@dataclass(frozen=True)
class Field:
    name: str
    spec: FieldSpec
    frame: Frame
    """In which its boxes lie."""
    region: Region
    decoding: Decoding
    item: int = 1
    objection: str | None = None
    """A reason for review that lies outside the field: in a sum, the item or the page."""
    refused: bool = False
    """Whether the page does not fit, so that nothing read on it deserves any confidence."""
    absent: str | None = None
    """Why the page holds no document at all: it is surely blank, or a back. Then nobody need look at it."""
    labelled: bool = False
    """Whether a label or a currency sign stands at it."""
    words_region: Region | None = None
    choices: tuple[Choice, ...] = ()
    """What the ranker chose among, to which it can be fitted."""
