"""A legal amount that was written in digits, such as "451 and 00/100"."""

import re
from dataclasses import dataclass
from decimal import Decimal

from hdr_worker.pipeline_files.languages import Language
from hdr_worker.recognition.text.legal_amount.decoder import Said

_SCORE = 20.0  # on the scale of `spotting`, about that of the same line with a word in it
_WHOLE = r"^\W*(?P<whole>\d{1,3}(?:[,.]\d{3})+|\d+) *"


@dataclass(frozen=True)
class InDigits:
    """Stands in for `Words`."""

    best: Said

    def score(self, value: Decimal) -> float:
        return _SCORE * (value == self.best.value)

    def is_closed(self, said: Said) -> bool:
        return True

    def shows_every_word(self, value: Decimal) -> bool:
        return value == self.best.value


def in_digits(text: str, languages: tuple[Language, ...]) -> InDigits | None:
    """A number alone could be anything, so a word and the cents must follow it, or a word that ends an amount."""
    joiners = "|".join(["&", *(word for language in languages for word in language.joiners)])
    endings = "|".join(["(?!)", *(word for language in languages for word in language.endings)])
    rest = rf"(?:(?:(?:{joiners}) *)+(?P<cents>\d\d|xx|no) */ *100|(?:(?:{joiners}) *)?(?:{endings}))"
    if not (match := re.match(_WHOLE + rest, text, re.IGNORECASE)):
        return None
    cents = match["cents"] if match["cents"] and match["cents"].isdigit() else "00"
    return InDigits(Said(Decimal(re.sub(r"\D", "", match["whole"]) + f".{cents}"), _SCORE, 0, 1))
