"""Training of the finder and the crop classifiers. Needs the `train` extra."""
