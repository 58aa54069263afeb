"""The fixed choices of the interface. Light enough for the command line to import at start."""

from enum import StrEnum
from typing import Literal

NUMBER_FORMATS = ("amount", "integer", "decimal")
ADDABLE_FORMATS = (*NUMBER_FORMATS, "digits")
"""Those that a sum or a batch's total may name."""
FIGURE_FORMATS = (*ADDABLE_FORMATS, "date")
MARK_FORMATS = ("mark", "choice", "signature")
TEXT_FORMATS = ("text", "barcode")


class Policy(StrEnum):
    FAST = "fast"
    BALANCED = "balanced"
    ACCURATE = "accurate"


class Classifier(StrEnum):
    KNN = "knn"
    BP = "bp"


Decider = Classifier | Literal["line"]
"""Who proposed a digit: a classifier, or else the line reader."""


class BatchBy(StrEnum):
    SUBFOLDER = "subfolder"
    DAY = "day"


class Status(StrEnum):
    ACCEPTED = "accepted"
    REVIEW = "review"
    BLANK = "blank"
    CONFIRMED = "confirmed"


class ExportFormat(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    JSON = "json"
