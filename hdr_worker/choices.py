"""The fixed choices of the interface. Light enough for the command line to import at start."""

from enum import StrEnum


class Policy(StrEnum):
    FAST = "fast"
    BALANCED = "balanced"
    ACCURATE = "accurate"


class Classifier(StrEnum):
    KNN = "knn"
    BP = "bp"


class Status(StrEnum):
    ACCEPTED = "accepted"
    REVIEW = "review"
    BLANK = "blank"
    CONFIRMED = "confirmed"
