"""The `[classic]` table of a pipeline file. Apart from the chain, so that loading a pipeline stays light."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class ClassicOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    flatten: bool = True
    """Divide by the paper's own brightness, so that a shadow is not taken for ink."""
    sharpen: bool = False
    """Darken edges by Roberts' cross, for soft scans."""
    median: Literal[1, 3, 5, 7] = 3
    """The side of the median filter; 1 turns it off."""
    speck: int = Field(default=4, ge=0)
    """Blots of up to this many pixels are dropped."""
    drop_rules: bool = True
    """Erase the line that a cut-out field is written on."""
    split: Literal["projections", "components"] = "projections"
    """Part digits at empty columns, or by connected strokes, which also parts slanted digits that overhang."""
    gap: float = Field(default=1.2, gt=0)
    """A space wider than this many digit heights starts a new number."""
