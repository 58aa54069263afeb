"""Which way up a document lies, by what is read in each. In doubt it stays as it was scanned."""

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.fields import read_frame
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.locating.choosing import evidence, signed
from hdr_worker.recognition.placing.frame import Frame, corners
from hdr_worker.recognition.placing.text_lines import legibility, plain_way_up
from hdr_worker.recognition.reporting import Found

_SURE_DIGIT, _MOSTLY_SURE = 0.9, 0.6
_TELLS_THE_WAY = {3: 1, 4: 1, 7: 1, 2: 0.5, 5: 0.5}  # the others are digits upside down too, and these two nearly
_TELLING, _TELLING_SHARE = 1.5, 0.2
_MANY_DIGITS, _A_PAGE_OF_DIGITS = 6, 10
_LONE_DIGIT = 0.4  # what it counts for; a sideways row falls apart into them
# Turned over, letters and digits can look like other digits; but only some of them, and not surely. So a turn must
# give so many times the sure digits and so many more, and where no format vouches for them, nearly all must be sure.
_TIMES_BETTER, _DIGITS_BETTER, _NEARLY_ALL = 1.5, 2.5, 0.8
_A_DIGIT_BETTER = 1  # is enough for a convincing reading, where the text does not speak against it
_WORDS_SAY_SO, _DIGITS_AGREE = (2, 5), (1.2, 1)  # times as legible, and characters more
_LANDMARKS = 2


def read_upright(ways: list[Frame], pipeline: Pipeline, judge: Judge) -> list[Found]:
    """Return the fields as read in the best of the ways, of which the first is the likeliest."""
    read = [read_frame(ways[0], pipeline, judge)]
    if len(ways) == 1 or pipeline.segmenter == "classic":
        return read[0]
    if fits(read[0], pipeline) and convincing(read[0]) and not _better_upside_down(read[0], pipeline, judge):
        return read[0]
    # Where the layout is borne out, the digits settle it more cheaply than the text.
    asks_text = pipeline.aspect and judge.policy is not Policy.FAST and not fits(read[0], pipeline)
    if asks_text and (way := plain_way_up(ways)) is not None:
        return read_frame(ways[way], pipeline, judge) if way else read[0]
    for frame in ways[1:]:
        read.append(read_frame(frame, pipeline, judge))
        if _clearly_better(read[-1], read[0], pipeline) and _speaks_for_itself(read[-1], pipeline):
            return read[-1]
    best = max(range(len(read)), key=lambda way: (fits(read[way], pipeline), _merit(read[way])))
    clear = _clearly_better(read[best], read[0], pipeline)
    if judge.policy is Policy.FAST:
        return read[best if clear else 0]
    if best == 0 and (landmarks(read[0]) >= _LANDMARKS if pipeline.aspect else not _merit(read[0])):
        return read[0]  # a layout bears it out, or there is no number to be wrong about

    clear = clear or (convincing(read[best]) and _merit(read[best]) > _merit(read[0]) + _A_DIGIT_BETTER)
    legible = legibility(ways)
    clearest = max(range(len(ways)), key=legible.__getitem__)
    if legible[clearest] > _WORDS_SAY_SO[0] * legible[0] + _WORDS_SAY_SO[1]:
        return read[clearest]
    agreed = legible[best] >= legible[0] if clear else legible[best] > _DIGITS_AGREE[0] * legible[0] + _DIGITS_AGREE[1]
    return read[best if agreed else 0]


def landmarks(fields: list[Found]) -> int:
    """Count the values and the currency signs that stand where one must."""
    return sum(bool(found.decoding.best.value) + signed(found.decoding) for found in fields if not found.spec.optional)


def fits(fields: list[Found], pipeline: Pipeline) -> bool:
    """Without a reference image, a layout of several boxes is known by two landmarks."""
    required = [found for found in fields if found.spec.find == "box" and not found.spec.optional]
    return pipeline.reference_image is not None or len(required) < _LANDMARKS or landmarks(required) >= _LANDMARKS


def recognized(fields: list[Found], pipeline: Pipeline) -> bool:
    """Whether the fields not only fit, but show that this is the pipeline's kind of document."""
    wanted = min(_LANDMARKS, sum(not spec.optional for spec in pipeline.fields))
    return fits(fields, pipeline) and landmarks(fields) >= wanted and any(f.decoding.best.value for f in fields)


def convincing(fields: list[Found]) -> bool:
    """Whether the digits are surely the right way up."""
    sure = [
        digit
        for found in fields
        if found.decoding.best.value
        for index, digit in found.decoding.best.digits
        if found.decoding.verdict.chances[index, digit] > _SURE_DIGIT
    ]
    if len(sure) < max(2, _MOSTLY_SURE * sum(len(found.decoding.best.digits) for found in fields)):
        return False
    telling = sum(_TELLS_THE_WAY.get(digit, 0) for digit in sure)
    if all(found.spec.find == "box" for found in fields):
        return len(sure) >= _MANY_DIGITS or telling > 0
    lengths = [len(found.decoding.best.digits) for found in fields]
    in_rows = lengths.count(1) < _LONE_DIGIT * sum(lengths)
    return in_rows and telling >= max(_TELLING, _TELLING_SHARE * len(sure))


def _speaks_for_itself(fields: list[Found], pipeline: Pipeline) -> bool:
    """A word upside down can be a convincing number, but it does not fill a layout's boxes, or a page."""
    much = landmarks(fields) >= _LANDMARKS if pipeline.aspect else _merit(fields) > _A_PAGE_OF_DIGITS
    return much and convincing(fields)


def _clearly_better(turned: list[Found], first: list[Found], pipeline: Pipeline) -> bool:
    if fits(turned, pipeline) != fits(first, pipeline):
        return fits(turned, pipeline)
    free_digits = sum(len(found.decoding.best.digits) for found in turned if found.spec.find == "all")
    least = min(_NEARLY_ALL * free_digits, _A_PAGE_OF_DIGITS)
    return _merit(turned) > max(_TIMES_BETTER * _merit(first) + _DIGITS_BETTER, least)


def _better_upside_down(fields: list[Found], pipeline: Pipeline, judge: Judge) -> bool:
    """One number that was searched for has no layout to bear it out: 452009 turned over is a convincing 600257."""
    if len(fields) > 1 or fields[0].spec.find != "search" or pipeline.aspect or judge.policy is Policy.FAST:
        return False
    row = fields[0].decoding.verdict.row
    around = fields[0].frame.within(corners(row.extent + row.digit_height * np.array([-1, -1, 1, 1])))
    return _merit(read_frame(around.turned(2), pipeline, judge)) > _merit(fields)


def _merit(fields: list[Found]) -> float:
    """Return about how many digits were read surely."""
    decodings = [found.decoding for found in fields if found.decoding.best.value]
    return sum(evidence(one) * one.plausibility * (1 if len(one.best.digits) > 1 else _LONE_DIGIT) for one in decodings)
