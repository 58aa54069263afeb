"""The named methods. Their settings were chosen on a sixth of MNIST's training set, held out from the rest."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from hdr_worker.choices import Classifier
from hdr_worker.classic.features import EXTRACTORS
from hdr_worker.classic.recipe import BP_SETTINGS, KNN_SETTINGS, Recipe
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.mistakes import suggest

NAMED_METHODS: dict[str, dict[str, Any]] = {
    "bp-256-37-10": {
        "features": "binary",
        "classifier": "bp",
        "hidden": (37,),
        "activation": "sigmoid",
        "loss": "squared",
        "initial_spread": 1.0,
        "learning_rate": 3.0,
        "momentum": 0.0,
        "batch_size": 16,
        "epochs": 20,
    },
    "pca-knn": {},
    "eigendigits": {"features": "eigendigits", "classifier": "knn", "k": 1},
    "zones-knn": {"k": 1},
    "centroid-bp": {"noise": 0.3},
    "structural-knn": {"k": 9},
    "gradient-knn": {"k": 4},
    "gradient-bp": {"noise": 0.3},
}
_PAIRS = {
    f"{features}-{classifier}": {"features": features, "classifier": classifier}
    for features in EXTRACTORS
    for classifier in Classifier
}


def find_recipes(names: Sequence[str], settings: Mapping[str, Any]) -> list[Recipe]:
    """Return the recipes of named methods or FEATURES-CLASSIFIER pairs, changed by the settings that are given.

    `settings` may be all of a command's options: those that are unset or are no part of a recipe are passed over.
    """
    known = KNN_SETTINGS | BP_SETTINGS | {"components"}
    given = {key: value for key, value in settings.items() if key in known and value not in (None, (), [])}
    recipes = [_recipe(name, given) for name in dict.fromkeys(names)]
    for classifier, keys in ((Classifier.KNN, KNN_SETTINGS), (Classifier.BP, BP_SETTINGS)):
        if (idle := sorted(keys & given.keys())) and all(recipe.classifier != classifier for recipe in recipes):
            raise UsageError(f"{_option(idle[0])} is for {classifier} methods. Leave it out, or choose such a method.")
    return recipes


def _recipe(name: str, given: Mapping[str, Any]) -> Recipe:
    if name not in NAMED_METHODS and name not in _PAIRS:
        raise UsageError(f'No method is named "{name}". {suggest(name, {**NAMED_METHODS, **_PAIRS})}')
    settings = {"name": name, **_PAIRS.get(name, {}), **NAMED_METHODS.get(name, {})}
    try:
        return Recipe.model_validate({"components": EXTRACTORS[settings["features"]].components, **settings, **given})
    except ValidationError as error:
        mistake = error.errors()[0]
        raise UsageError(f"{_option(str(mistake['loc'][0]))} {mistake['input']}: {mistake['msg']}.") from None


def _option(key: str) -> str:
    return "--" + key.replace("_", "-")
