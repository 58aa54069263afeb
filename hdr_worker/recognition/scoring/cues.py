"""What speaks for or against a candidate's being the field. Proposers note cues, and the ranker weighs them."""

from enum import StrEnum


class Cue(StrEnum):
    """A value is the name under which a model folder stores the fitted weight."""

    # Of the place. All candidates on the same ink share these.
    LABELLED = "labelled"  # by a currency sign, or one of the pipeline's `beside`
    AGREES = "agrees"  # with the legal amount
    IN_FORM = "in_form"  # it has the marks of an amount or a date
    OUTSIDE_BOX = "outside_box"
    GUESSED_BOX = "guessed_box"  # the pipeline says `anywhere`
    IN_SENTENCE = "in_sentence"  # as in "not valid over Rs. 10,000"
    AVOIDED = "avoided"  # by the pipeline's words for other numbers
    IN_WORD = "in_word"
    ONLY_STROKES = "only_strokes"  # rules, folds and sorting bars are all read as ones
    UNWANTED_PRINT = "unwanted_print"
    # Of one reading, beside the others.
    FEWER_DIGITS = "fewer_digits"
    VOUCHED = "vouched"
    MISFIT = "misfit"
    UNSURE = "unsure"
    PART = "part"  # of a longer row of digits
    PRINTED = "printed"
    SMALLER = "smaller"
    ONE_READER = "one_reader"  # the recognizer alone, on handwriting
    NOT_PREFERRED = "not_preferred"


OF_THE_PLACE = frozenset(list(Cue)[: list(Cue).index(Cue.FEWER_DIGITS)])
