"""How pages are to be read, from the user's options to the recipe that their rows pin."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hdr_worker.bounds import LONGEST_BATCH
from hdr_worker.choices import Classifier, Policy
from hdr_worker.errors import UsageError
from hdr_worker.model_folder import check_classifier, find_model
from hdr_worker.pipeline_files.loading import Pipeline, load_pipeline
from hdr_worker.store import recipes
from hdr_worker.store.database import Database
from hdr_worker.text import storable


@dataclass(frozen=True)
class Order:
    pipeline: Pipeline
    policy: Policy = Policy.BALANCED
    classifier: Classifier | None = None
    model: Path | None = None  # None: whichever is the default when a page is queued
    batch: str | None = None


def make_order(
    pipeline: str, policy: Policy, classifier: Classifier | None, model: str | None, batch: str | None
) -> Order:
    """Check the options, before anything is stored."""
    if batch is not None and len(batch) > LONGEST_BATCH:
        raise UsageError(f"--batch is longer than {LONGEST_BATCH} characters. Choose a shorter name.")
    folder = None if model is None else find_model(model)
    if folder and classifier:
        check_classifier(folder, classifier)
    return Order(load_pipeline(pipeline), policy, classifier, folder, storable(batch) if batch else None)


class PinnedOrder:
    """An order whose pipeline and model are saved in the database, on first use."""

    def __init__(self, database: Database, order: Order) -> None:
        self._database, self.order = database, order

    def recipe(self) -> recipes.Recipe:
        """Looks up the default model each time, so that a running watcher follows a change of it."""
        version = None
        if self.order.model is None:
            with self._database.read() as connection:
                version = recipes.default_model_version(connection)
        return recipes.Recipe(self._pipeline, version or self._model, self.order.policy, self.order.classifier)

    @cached_property
    def _pipeline(self) -> str:
        return recipes.save_pipeline(self._database, self.order.pipeline)

    @cached_property
    def _model(self) -> str:
        return recipes.save_model(self._database, find_model(self.order.model))
