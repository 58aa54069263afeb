"""The classifiers of a classic model folder: a kNN method, a BP method, or one of each."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hdr_worker.choices import Classifier
from hdr_worker.classic.glyphs import SIDE, cut_glyphs
from hdr_worker.classic.method import Method
from hdr_worker.classic.recipe import BP_SETTINGS, KNN_SETTINGS, Recipe
from hdr_worker.errors import UsageError
from hdr_worker.model_folder import MANIFEST, read_manifest, write_manifest

_WIDE = (1.2, 2.0)  # Width over height from which a box is doubted, and at which it is hardly believed.


class ClassicClassifiers:
    def __init__(self, methods: Sequence[Method]) -> None:
        self.methods = {method.recipe.classifier: method for method in methods}
        self.names: tuple[Classifier, ...] = tuple(self.methods)
        self._columns: dict[Classifier, slice] = {}
        start = 0
        for name, method in self.methods.items():
            # One trial glyph gives the features' width, and shows at once if the stored arrays do not fit together.
            features = method.extractor.extract(np.zeros((1, SIDE, SIDE), np.float32))
            method.classifier.probabilities(features)
            self._columns[name] = slice(start, start + features.shape[1])
            start += features.shape[1]

    @classmethod
    def load(cls, folder: Path) -> Self:
        manifest = read_manifest(folder)
        try:
            recipes = [Recipe.model_validate(recipe) for recipe in manifest["methods"]]
            if not recipes:
                raise ValueError("it lists no methods")
            return cls([Method.load(recipe, folder / f"{recipe.classifier}.npz") for recipe in recipes])
        except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
            cause = " ".join(str(error).split())[:200]
            raise UsageError(f"The model in {folder} is damaged ({cause}). Copy or train it again.") from None

    def save(self, folder: Path, trained_on: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for stale in (MANIFEST, *(f"{name}.npz" for name in Classifier)):
            (folder / stale).unlink(missing_ok=True)
        recipes = []
        for name, method in self.methods.items():
            (folder / f"{name}.npz").write_bytes(method.to_bytes())
            unused = BP_SETTINGS if name is Classifier.KNN else KNN_SETTINGS
            recipes.append(method.recipe.model_dump(mode="json", exclude=set(unused)))
        write_manifest(folder, "classic", {"trained_on": trained_on, "methods": recipes})

    def encode(self, ink: NDArray[np.float32], boxes: NDArray[Any]) -> NDArray[np.float32]:
        """Return one row of features for each of the (n, 4) boxes. Any choice of rows can go to `classify`."""
        glyphs = cut_glyphs(ink, boxes)
        extractors = [method.extractor for method in self.methods.values()]
        measured = {kind: kind.measure_all(glyphs) for kind in {type(extractor) for extractor in extractors}}
        features = [extractor.project(measured[type(extractor)]) for extractor in extractors]
        shapes = (boxes[:, 2] - boxes[:, 0]) / np.maximum(boxes[:, 3] - boxes[:, 1], 1)
        return np.column_stack([*features, shapes]).astype(np.float32)

    def classify(self, name: Classifier, features: NDArray[np.float32]) -> NDArray[np.float32]:
        """Return (n, 10) probabilities."""
        if name not in self.methods:
            raise UsageError(f"This model has no {name} classifier. Leave out --classifier, or choose another model.")
        shares = self.methods[name].classifier.probabilities(features[:, self._columns[name]])
        # These classifiers know only digits, and would be sure of one in a box so wide that it must hold several.
        trust = np.interp(features[:, -1:], _WIDE, (1.0, 0.1))
        return np.asarray(trust * shares + (1 - trust) / 10, np.float32)
