"""What is written. Digits are uniform but for more ones and runs of zeros, so that no model learns a set's habits."""

import string
from collections.abc import Callable

from numpy.random import Generator

from hdr_worker.training.synth.chance import chance, pick
from hdr_worker.training.synth.hand import CROSSED

_LETTERS_BY_USE = "eeeeaaaoooiiinnnsssrrrtttllhhdducmbgpfwykvzjxq"
_UNITS = ["kg", "km", "mm", "cm", "ml", "m", "h", "C", "F", "K", "k", "L", "pc", "th", "st", "am", "pm", "°C", "°F"]
_NO_NUMBERS = ["N/A", "n/a", "NA", "N/a", "nil", "Nil", "NIL", "no", "ok", "OK", "Tr", "ND", "AB", "off", "?", "-"]
_PLAIN_LETTERS = "ACDEFHKLMNPRTUVWYacdefhkmnprtuvw"
_CAPTIONS = ["DATE", "Date", "Pay", "DOLLARS", "Rupees", "Total", "No.", "PIN", "Code", "Amount", "or Bearer", "Rs."]


def digits(rng: Generator, count: int) -> str:
    text = "".join(pick(rng, string.digits) for _ in range(count))
    if chance(rng, 0.05):
        return text[0] * count
    if chance(rng, 0.15):  # a 1 is the digit most easily taken for a wall, a slash or a letter
        return text.replace(text[0], "1").replace(text[-1], "1")
    return text


def _grouped(whole: str, mark: str, later_groups: int) -> str:
    head, groups = whole[:-3], [whole[-3:]]
    while head:
        head, groups = head[:-later_groups], [head[-later_groups:], *groups]
    return mark.join(groups)


def amount(rng: Generator) -> str:
    whole = digits(rng, int(rng.integers(2, 9)))
    if chance(rng, 0.4):
        zeros = int(rng.integers(1, len(whole)))
        whole = whole[:-zeros] + "0" * zeros
    mark = pick(rng, ["", "", ".", ".", ",", ",", ",", " "])
    text = _grouped(whole, mark, pick(rng, [2, 3]) if mark == "," else 3)
    if chance(rng, 0.25):
        cents = "00" if chance(rng, 0.3) else digits(rng, 2)
        text += pick(
            rng,
            [".{}", ".{}", ".{}", ",{}", "={}", "^{}", "^{}_", "^{}_100", "^{}/100", " {}/100", "^{}_" + 2 * CROSSED],
        ).format(cents)
    elif chance(rng, 0.02):
        text += pick(rng, [" no/100", "^no_100", f"^{2 * CROSSED}_100", f" {2 * CROSSED}/100"])
    elif chance(rng, 0.05):
        return pick(rng, ["#{}#", "*{}*", "**{}**", "={}=", "={}/=", "Rs.{}/-", "-{}-"]).format(text)
    elif chance(rng, 0.6):
        text += pick(rng, ["/-", "/-", "/-", "/-", "/=", ".-", ".-", "-", "-", "=", ".", ".", ",", "#", ".=", "=", "."])
    return (pick(rng, "$$#₹€£=") if chance(rng, 0.08) else "") + text


def date(rng: Generator) -> str:
    first, second = (f"{rng.integers(1, pick(rng, [13, 32])):0{pick(rng, [1, 2])}}" for _ in range(2))
    year = pick(rng, ["", "", "20", "20", "19"]) + digits(rng, 2)
    return pick(rng, "///--.").join([first, second, year])


def column(rng: Generator, room: float) -> Callable[[], str]:
    """Return a source of like entries, such as fill a column that is `room` digit heights wide."""
    unit = pick(rng, [*[""] * 9, *"°°°%%%%½½", pick(rng, _UNITS)])
    count = int(rng.integers(1, max(2, min(7, round(room * 1.25) - len(unit)))))
    places = int(rng.integers(1, min(count, 3) + 1)) if chance(rng, 0.1 if unit else 0.75) else 0
    count += chance(rng, 0.5) and count == 1
    mark = pick(rng, ".,")

    def entry() -> str:
        if chance(rng, 0.08):
            return pick(rng, _NO_NUMBERS)
        text = digits(rng, count + chance(rng, 0.3 + 0.6 * (places == count)))
        if places and chance(rng, 0.85):
            text = text[:-places] + mark + text[-places:]
        if chance(rng, 0.08):
            letter = pick(rng, _PLAIN_LETTERS)
            return pick(
                rng, [letter + text, letter + text, text + letter, f"-{text}", f"?{text}", f"{text}?", f"{text}*"]
            )
        return text + unit * chance(rng, 0.75)

    return entry


def number(rng: Generator) -> str:
    if chance(rng, 0.12):
        return column(rng, 5)()
    roll = rng.random()
    if roll < 0.64:
        return amount(rng)
    if roll < 0.79:
        return date(rng)
    text = digits(rng, int(rng.integers(1, 11)))
    return f"{text[:3]}{pick(rng, '- ')}{text[3:]}" if len(text) > 4 and chance(rng, 0.3) else text


def word(rng: Generator) -> str:
    """A made-up word with at least one letter that no digit resembles."""
    letters = [pick(rng, _LETTERS_BY_USE) for _ in range(rng.integers(1, 8))]
    letters.insert(int(rng.integers(len(letters) + 1)), pick(rng, "aemnrtuhdkwpcf"))
    return pick(rng, [str.upper, str.upper, str.capitalize, str.lower])("".join(letters))


def printed(rng: Generator) -> str:
    parts = [
        pick(rng, [word(rng), word(rng), pick(rng, _CAPTIONS), digits(rng, int(rng.integers(1, 8)))]) for _ in range(4)
    ]
    return pick(rng, [" ", " ", ": ", " - ", ", ", " / "]).join(parts[: rng.integers(1, 5)])
