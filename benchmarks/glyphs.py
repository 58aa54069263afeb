"""Accuracy of the learned classifiers on sets of single digits.

    python benchmarks/glyphs.py --mnist DIR SET.npz ...

Each .npz holds `images` (bright on 0) and `labels`.
"""

import argparse
from pathlib import Path

import numpy as np

from hdr_worker.model_folder import find_model
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.networks.crops import lay_out_glyphs
from hdr_worker.training.digit_sets import read_mnist


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", type=Path, nargs="*")
    parser.add_argument("--mnist", type=Path, required=True)
    parser.add_argument("--model")
    args = parser.parse_args()
    classifiers = load_model(find_model(args.model)).networks.classifiers
    sets = {"MNIST test": vars(read_mnist(args.mnist, "t10k")), **{path.stem: np.load(path) for path in args.sets}}
    print('| Set | Classifier | Best digit right | Right, counting "not a digit" as wrong |\n|---|---|--:|--:|')
    for name, digits in sets.items():
        features, labels = classifiers.encode(*lay_out_glyphs(digits["images"])), digits["labels"]
        for classifier in classifiers.names:
            chances = classifiers.classify(classifier, features)
            among_digits, among_all = ((part.argmax(axis=1) == labels).mean() for part in (chances[:, :10], chances))
            print(f"| {name} | {classifier} | {among_digits:.2%} | {among_all:.2%} |")


if __name__ == "__main__":
    main()
