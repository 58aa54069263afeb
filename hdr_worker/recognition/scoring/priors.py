"""Where fitting starts. A weight that the labelled scans say little about stays near its prior."""

from hdr_worker.recognition.formats.doubts import Doubt
from hdr_worker.recognition.scoring.cues import Cue

FUSION = {
    Doubt.FIRST_READER: 0.9,
    Doubt.FIRST_READER_MARK: 0.8,
    Doubt.SMALL_RECOGNIZER: 0.4,
    Doubt.SMALL_RECOGNIZER_MARK: 0.4,
    Doubt.RECOGNIZER: 0.6,
    Doubt.RECOGNIZER_MARK: 0.7,
    Doubt.LEGAL_AMOUNT: 0.7,
    Doubt.TOWN: 0.7,
}
"""Each is under 1, as every reader is surer than it should be."""

FREE_MARK = {
    Doubt.FIRST_READER_MARK: 0.35,
    Doubt.SMALL_RECOGNIZER_MARK: 0.95,
    Doubt.RECOGNIZER_MARK: 0.7,
    Doubt.NO_MARK: 0.8,
}
"""In their place for a decimal whose mark may stand anywhere. The digit detector misses one tucked under a digit."""

RANKER = {
    Cue.LABELLED: 3.5,
    Cue.AGREES: 5.7,
    Cue.IN_FORM: 2.3,
    Cue.OUTSIDE_BOX: -3.0,
    Cue.GUESSED_BOX: -2.0,
    Cue.IN_SENTENCE: -4.5,
    Cue.AVOIDED: -4.6,
    Cue.IN_WORD: -3.9,
    Cue.ONLY_STROKES: -4.6,
    Cue.UNWANTED_PRINT: -3.0,
    Cue.FEWER_DIGITS: -3.0,
    Cue.VOUCHED: 3.0,
    Cue.MISFIT: -1.0,
    Cue.UNSURE: -1.0,
    Cue.PART: -1.0,
    Cue.PRINTED: -3.5,
    Cue.SMALLER: -2.0,
    Cue.ONE_READER: -3.0,
    Cue.NOT_PREFERRED: -1.2,
}
"""Logarithms of how much likelier a candidate is the field."""

RISKS = (
    dict.fromkeys(Doubt, (1.0, 1.0))
    | dict.fromkeys(FUSION, (0.03, 1.0))  # these say again, in part, what the joint share says
    | {
        Doubt.DIGITS_ALONE: (0.005, 1.0),  # about the share of labels that people get wrong
        Doubt.WITH_SMALL_RECOGNIZER: (0.004, 1.0),
        Doubt.WITH_RECOGNIZER: (0.003, 1.0),
        Doubt.PRINT_ALONE: (0.01, 1.0),
        Doubt.TEXT: (0.01, 1.0),
        Doubt.MARKS: (0.002, 1.0),
        Doubt.BARCODE: (0.001, 1.0),
        Doubt.VOUCHED: (0.001, 1.0),
        Doubt.NO_MARK: (0.005, 1.0),
        Doubt.RECOGNIZER_SIGN: (0.1, 1.0),
        Doubt.INK: (0.1, 1.0),
    }
)
"""Otherwise a doubt is taken at its word, as the probability that its stage gave."""
