"""The classic methods: a page chain without learning, explainable features, kNN and BP in NumPy."""

from hdr_worker.classic.classifiers import ClassicClassifiers

__all__ = ["ClassicClassifiers"]
