"""The reader of handwritten digits: detector, crops, BP and kNN."""
