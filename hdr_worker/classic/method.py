"""One trained classic method, an extractor with a classifier, and its file."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from hdr_worker.choices import Classifier
from hdr_worker.classic.arrays import Floats, Stored
from hdr_worker.classic.bp import Network
from hdr_worker.classic.features import EXTRACTORS, Extractor
from hdr_worker.classic.knn import NearestNeighbours
from hdr_worker.classic.recipe import Recipe


@dataclass(frozen=True)
class Method:
    recipe: Recipe
    extractor: Extractor
    classifier: NearestNeighbours | Network

    def probabilities(self, glyphs: Floats) -> Floats:
        """Return (n, 10) for (n, 28, 28) glyphs."""
        return self.classifier.probabilities(self.extractor.extract(glyphs))

    def to_bytes(self) -> bytes:
        """Return the content of the method's .npz file."""
        arrays = {f"extractor.{name}": array for name, array in self.extractor.stored.items()}
        arrays |= {f"classifier.{name}": array for name, array in self.classifier.stored.items()}
        file = io.BytesIO()
        np.savez_compressed(file, allow_pickle=False, **arrays)
        return file.getvalue()

    @classmethod
    def load(cls, recipe: Recipe, path: Path) -> Self:
        parts: dict[str, Stored] = {"extractor": {}, "classifier": {}}
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            for key in arrays.files:
                part, name = key.split(".")
                parts[part][name] = arrays[key]
        extractor, stored = EXTRACTORS[recipe.features](parts["extractor"]), parts["classifier"]
        if recipe.classifier is Classifier.KNN:
            return cls(recipe, extractor, NearestNeighbours(stored, recipe.k, recipe.distance, extractor.per_digit))
        return cls(recipe, extractor, Network(stored, recipe.activation, recipe.loss))
