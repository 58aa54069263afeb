"""Training of the detector and the crop classifiers. Needs the `train` extra."""
