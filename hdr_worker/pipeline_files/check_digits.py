"""The schemes by which a number checks itself."""

import re
from collections.abc import Callable
from typing import NamedTuple

ROUTING_DIGITS = 9
_S10_WEIGHTS = (8, 6, 4, 2, 3, 5, 9, 7)
_MOD10R_CARRIES = (0, 9, 4, 6, 8, 2, 7, 1, 3, 5)


class Scheme(NamedTuple):
    test: Callable[[str], bool]
    shape: str = "[0-9]+"
    """A regular expression for all that it can be applied to."""

    def passes(self, text: str) -> bool:
        compact = text.replace(" ", "")
        return bool(re.fullmatch(self.shape, compact)) and self.test(compact)


def _luhn(digits: str) -> bool:
    return sum(sum(divmod(int(digit) * (1 + place % 2), 10)) for place, digit in enumerate(digits[::-1])) % 10 == 0


def _mod11(digits: str) -> bool:
    """Weights 1, 2, 3, ... from the right, as in ISBN-10 and NHS numbers."""
    return sum(int(digit) * weight for weight, digit in enumerate(digits[::-1], start=1)) % 11 == 0


def _aba(digits: str) -> bool:
    """Weights 3, 7, 1 from the left, as in US routing numbers."""
    return sum(int(digit) * (3, 7, 1)[place % 3] for place, digit in enumerate(digits)) % 10 == 0


def _s10(number: str) -> bool:
    """UPU S10. The letters of the service and the country are not checked."""
    *serial, check = (int(digit) for digit in number if digit.isdigit())
    rest = 11 - sum(digit * weight for digit, weight in zip(serial, _S10_WEIGHTS, strict=True)) % 11
    return check == {10: 0, 11: 5}.get(rest, rest)


def _iban(number: str) -> bool:
    """ISO 13616: with its first four characters last, and letters counted from 10, it leaves 1 on division by 97."""
    return int("".join(str(int(character, 36)) for character in number[4:] + number[:4])) % 97 == 1


def _mod10r(digits: str) -> bool:
    """Recursive modulo 10, as in the reference of a Swiss QR-bill."""
    carry = 0
    for digit in digits:
        carry = _MOD10R_CARRIES[(carry + int(digit)) % 10]
    return carry == 0


SCHEMES = {
    "luhn": Scheme(_luhn),
    "mod11": Scheme(_mod11),
    "aba": Scheme(_aba, f"[0-9]{{{ROUTING_DIGITS}}}"),
    "s10": Scheme(_s10, "[A-Z]{2}[0-9]{9}[A-Z]{2}|[0-9]{9}"),
    "iban": Scheme(_iban, "[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}"),
    "mod10r": Scheme(_mod10r),
}
