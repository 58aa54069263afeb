"""Which way up a document lies, by what is read in each. In doubt it stays as it was scanned."""

from hdr_worker.choices import Policy
from hdr_worker.recognition.fields import read_frame
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.locating.choosing import evidence, signed
from hdr_worker.recognition.pipelines.schema import Pipeline
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.text_lines import legibility
from hdr_worker.recognition.reporting import Found

_SURE_DIGIT = 0.9
_ONE_WAY_DIGITS = {2, 3, 4, 5, 7}  # the others are digits upside down too
_MOSTLY_SURE, _MANY_DIGITS = 0.6, 6
# Turned over, letters and digits can look like other digits; but only some of them, and not surely. So a turn must
# give so many times the sure digits and so many more, and where no format vouches for them, nearly all must be sure.
_TIMES_BETTER, _DIGITS_BETTER, _NEARLY_ALL = 1.5, 2.5, 0.8
_MORE_LEGIBLE = 1.25
_LANDMARKS = 2


def read_upright(ways: list[Frame], pipeline: Pipeline, judge: Judge) -> list[Found]:
    """Return the fields as read in the best of the ways, of which the first is the likeliest."""
    first = read_frame(ways[0], pipeline, judge)
    if len(ways) == 1 or pipeline.segmenter == "classic" or (fits(first, pipeline) and convincing(first)):
        return first
    best, way = first, ways[0]
    for frame in ways[1:]:
        turned = read_frame(frame, pipeline, judge)
        if (fits(turned, pipeline), _merit(turned)) > (fits(best, pipeline), _merit(best)):
            best, way = turned, frame
            if fits(best, pipeline) and convincing(best) and _clearly_better(best, first):
                break
    if best is first:
        return first
    clear = fits(best, pipeline) > fits(first, pipeline) or _clearly_better(best, first)
    if judge.policy is Policy.FAST or (clear and _is_vouched_for(best, pipeline)):
        return best if clear else first
    as_scanned, as_turned = legibility(ways[0], way)
    return best if as_turned > _MORE_LEGIBLE * as_scanned or (clear and as_turned >= as_scanned) else first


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
    lengths = [len(found.decoding.best.digits) for found in fields]
    if len(sure) < max(2, _MOSTLY_SURE * sum(lengths)):
        return False
    if max(lengths) == 1 and all(found.spec.find == "all" for found in fields):
        return False  # a sideways row falls apart into single digits
    return len(sure) >= _MANY_DIGITS or bool(_ONE_WAY_DIGITS & set(sure))


def _is_vouched_for(fields: list[Found], pipeline: Pipeline) -> bool:
    """A word upside down can be a convincing number, but it does not also fill a layout's boxes."""
    return pipeline.aspect is not None and landmarks(fields) >= _LANDMARKS and convincing(fields)


def _clearly_better(turned: list[Found], so_far: list[Found]) -> bool:
    free_digits = sum(len(found.decoding.best.digits) for found in turned if found.spec.find == "all")
    return _merit(turned) > max(_TIMES_BETTER * _merit(so_far) + _DIGITS_BETTER, _NEARLY_ALL * free_digits)


def _merit(fields: list[Found]) -> float:
    """Return about how many digits were read surely."""
    return sum(evidence(f.decoding) * f.decoding.plausibility for f in fields if f.decoding.best.value)
