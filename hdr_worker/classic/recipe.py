"""The settings of one classic method, as kept in `model.json`."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from hdr_worker.choices import Classifier
from hdr_worker.classic.bp import Activation, Loss
from hdr_worker.neighbours import Distance


class Recipe(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str
    features: str
    classifier: Classifier
    components: int | None = Field(default=None, ge=1, le=784)

    k: int = Field(default=3, ge=1, le=100)
    distance: Distance = "euclidean"

    hidden: tuple[Annotated[int, Field(ge=1, le=4096)], ...] = Field(default=(256,), min_length=1)
    activation: Activation = "relu"
    loss: Loss = "cross-entropy"
    learning_rate: float = Field(default=0.05, gt=0)
    momentum: float = Field(default=0.9, ge=0, lt=1)
    batch_size: int = Field(default=64, ge=1)
    epochs: int = Field(default=30, ge=1)
    patience: int = Field(default=12, ge=1)
    """Training stops after this many epochs without a lower validation loss."""
    initial_spread: float | None = Field(default=None, gt=0)
    noise: float = Field(default=0, ge=0)
    """Jitter added to the training features, as a share of their spread; it keeps the network from learning by rote."""


KNN_SETTINGS = frozenset({"k", "distance"})
BP_SETTINGS = frozenset(Recipe.model_fields) - KNN_SETTINGS - {"name", "features", "classifier", "components"}
