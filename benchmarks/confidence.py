"""How the confidence does on a kind of scan that it was not fitted on, as a new user's is.

    python benchmarks/confidence.py A/labels.csv B/labels.csv ... [--model DIR]

Each folder is left out in turn, and judged under `balanced` by a fit to the others.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from hdr_worker.model_folder import find_model
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.scoring.calibration import Calibration
from hdr_worker.training.learning.calibrating import outcomes, score
from hdr_worker.training.learning.lessons import from_labels
from hdr_worker.training.learning.risks import FROM_NOTHING, fit_risks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("labels", type=Path, nargs="+")
    parser.add_argument("--model")
    args = parser.parse_args()
    model = load_model(find_model(args.model))
    lessons = {path: from_labels(path, "page") for path in args.labels}
    known = {path: outcomes(own, model) for path, own in lessons.items()}
    print("| Labels | Fitted on the others |\n|---|---|")
    for path, own in lessons.items():
        others = [outcome for other in known if other.parent != path.parent for outcome in known[other]]
        risks = {"confidence": fit_risks(others, Calibration(), FROM_NOTHING)}
        fitted = replace(model, calibration=model.calibration.model_copy(update=risks))
        print(f"| {path.parent.name}/{path.name} | {score(own, fitted)} |", flush=True)


if __name__ == "__main__":
    main()
