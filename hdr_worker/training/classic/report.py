"""The HTML report of a comparison."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from hdr_worker.classic.features.eigendigits import Eigendigits
from hdr_worker.classic.glyphs import SIDE
from hdr_worker.training.classic.comparison import Trial
from hdr_worker.training.classic.sweeps import COMPONENTS, KS, TEST_DIGITS, TRAINING_DIGITS, Sweeps
from hdr_worker.training.digit_sets import Digits, DigitSet
from hdr_worker.training.reports.charts import Axis, Series, plot
from hdr_worker.training.reports.page import data_url, write_page

_ACCURACY = Axis("Digits right", percent=True)
_EIGENDIGITS = 7
_POSITIVE, _NEGATIVE = (11, 107, 181), (213, 94, 0)


def write_report(path: Path, trials: Sequence[Trial], digits: DigitSet, report: Callable[[str], None]) -> None:
    """Run the sweeps of each trained method, and write the page."""
    by_k: dict[str, str] = {}
    by_components, by_size = [], []
    for colour, trial in enumerate(trials):
        if trial.method is None:
            continue
        report(f"{trial.name}: varying its settings for the report")
        sweeps = Sweeps(trial.method, digits)
        # The other distances are slow, so one method stands for all: the first with kNN.
        if not by_k and (curves := sweeps.by_k()):
            series = [Series(distance, curve) for distance, curve in curves.items()]
            by_k[trial.name] = plot(series, Axis("k", ticks=KS), _ACCURACY)
        if curve := sweeps.by_components():
            by_components.append(Series(trial.name, curve, colour=colour))
        by_size.append(Series(trial.name, sweeps.by_training_size(), colour=colour))
    write_page(
        path,
        "comparison.html",
        facts={"Digits": digits.name, "Training": f"{len(digits.training):,}", "Test": f"{len(digits.test):,}"},
        trials=trials,
        speed=_speed_plot(trials),
        by_k=by_k,
        by_components=by_components and plot(by_components, Axis("Components", log=True, ticks=COMPONENTS), _ACCURACY),
        by_size=by_size and plot(by_size, Axis("Training digits", log=True), _ACCURACY),
        learning={trial.name: _learning_plot(trial) for trial in trials if trial.epochs},
        eigendigits=data_url(draw_eigendigits(digits.training)),
        sweep_test=min(TEST_DIGITS, len(digits.test)),
        sweep_training=min(TRAINING_DIGITS, len(digits.training)),
    )


def _speed_plot(trials: Sequence[Trial]) -> str:
    series = [Series(trial.name, [(trial.digits_per_second, trial.accuracy)], line=False) for trial in trials]
    return plot(series, Axis("Digits a second", log=True), _ACCURACY)


def _learning_plot(trial: Trial) -> str:
    training = Series("training", [(epoch.number, epoch.training_error) for epoch in trial.epochs], dots=False)
    validation = Series("validation", [(epoch.number, epoch.validation_error) for epoch in trial.epochs])
    return plot([training, validation], Axis("Epoch"), Axis("Digits misread", percent=True))


def draw_eigendigits(digits: Digits) -> Image.Image:
    """Return a column for each digit: its mean in grey, then its leading components in two colours."""
    stored = Eigendigits.fit(Eigendigits.measure(digits.glyphs), digits.labels, _EIGENDIGITS).stored
    means = np.repeat(255 * (1 - stored["mean"][None, :, :, None]), 3, axis=3)
    axes = stored["axes"].transpose(2, 0, 1)[..., None]
    strength = np.abs(axes) / (np.abs(axes).max(axis=2, keepdims=True) + 1e-9)
    tinted = 255 - strength * (255 - np.where(axes > 0, _POSITIVE, _NEGATIVE))
    tiles = np.concatenate([means, tinted]).reshape(-1, 10, SIDE, SIDE, 3)
    sheet = Image.fromarray(tiles.swapaxes(1, 2).reshape(-1, 10 * SIDE, 3).astype(np.uint8))
    return sheet.resize((3 * sheet.width, 3 * sheet.height), Image.Resampling.BICUBIC)
