"""One round of learning from start to end: hold out, learn, calibrate, and compare before with after."""

import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hdr_worker.errors import UsageError
from hdr_worker.model_folder import MANIFEST, pack_model, unpack_model
from hdr_worker.recognition.model import load_model
from hdr_worker.training.learning.calibrating import Score, calibrate, score
from hdr_worker.training.learning.lessons import Lesson, readable, split
from hdr_worker.training.learning.matching import collect
from hdr_worker.training.learning.references import add_references


@dataclass(frozen=True)
class Report:
    matched: int
    unmatched: int
    references: int
    before: Score
    after: Score


def learn(
    lessons: list[Lesson], base: Path, line_model: Path | None, out: Path, effort: float, say: Callable[[str], None]
) -> Report:
    """Write to `out` the base model with the lessons' digits as references; with an `effort` above 0, also trained."""
    model = load_model(base, line_model)
    if not model.networks.learned:
        raise UsageError(f"{base} is a classic model, which cannot learn from fields. Use --model default.")
    studied, held_out = split(readable(lessons, say))
    say(f"Learning from {len(studied):,} pages; {len(held_out):,} are held out to measure on")
    samples, matched, unmatched = collect(studied, model)
    if not samples:
        raise UsageError("No field's value could be matched to its digits. Check the values and the pipeline.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "model"
        unpack_model(pack_model(base), folder)
        if effort:
            from hdr_worker.training.learning.adapting import adapt

            samples = adapt(studied, samples, folder, effort, say)
        references = add_references(samples, folder)
        calibrate(held_out, folder, line_model)
        after = score(held_out, load_model(folder, line_model))
        for path in sorted(folder.iterdir(), key=lambda path: path.name == MANIFEST):
            shutil.copyfile(path, out / path.name)
    return Report(matched, unmatched, references, score(held_out, model), after)
