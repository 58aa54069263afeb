"""The fourteen characters of E-13B, drawn as bars on the typeface's grid of 7 by 9 squares."""

from functools import cache

import cv2
import numpy as np

from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.recognition.networks.micr_detector import HEIGHT

_SQUARE = 6  # pixels
_ROWS = 9
# Left, top, right and bottom of each bar.
_BARS = {
    "0": "1,0,6,1 1,8,6,9 0,1,1,8 6,1,7,8 .4,.4,1.4,1.4 5.6,.4,6.6,1.4 .4,7.6,1.4,8.6 5.6,7.6,6.6,8.6",
    "1": "0,0,2,1.2 1,0,2,5 0,5,4,9",
    "2": "0,0,4,1 3,0,4,5 0,4,4,5 0,4,1,9 0,8,4,9",
    "3": "0,0,4,1 3,0,4,5 0,4,4,5 3,4.5,5,9 0,8,5,9",
    "4": "0,0,2,7 0,6,6,7 4,5,6,9",
    "5": "0,0,5,1 0,0,1,5 0,4,5,5 4,4,5,9 0,8,5,9",
    "6": "0,0,4,1 3,0,4,2.5 0,0,1,9 0,5,6,6 5,5,6,9 0,8,6,9",
    "7": "0,0,1,3 0,0,5,1 4,0,5,3.8 3,3.2,4.5,4.2 2.2,3.6,3.5,4.6 2,4,3,9",
    "8": "1,0,6,1 1,0,2,5 5,0,6,5 1,4,6,5 0,4.5,2,9 5,4.5,7,9 0,8,7,9",
    "9": "0,0,6,1 0,0,1,4 0,3,6,4 5,0,6,9 4,5.5,6,9",
    "T": "0,1.5,2,7.5 4,0,7,3 4,6,7,9",
    "A": "0,5,2,9 3,2.5,4,6.5 5,0,7,4",
    "U": "0,1.5,1,7.5 2,1.5,3,7.5 4,.5,7,4.5",
    "-": "0,2.5,2,6.5 3,2.5,5,6.5 6,2.5,7,6.5",
}


@cache
def character(name: str) -> Grey:
    """Return it bright on 0, as tall as a digit and as wide as its ink."""
    bars = [[round(float(side) * _SQUARE) for side in bar.split(",")] for bar in _BARS[name].split()]
    image = np.zeros((_ROWS * _SQUARE, max(bar[2] for bar in bars)), np.float32)
    for left, top, right, bottom in bars:
        image[top:bottom, left:right] = 1
    rounded = cv2.GaussianBlur(image, (0, 0), _SQUARE / 4, borderType=cv2.BORDER_CONSTANT)
    return np.asarray(((rounded - 0.35) * 850).clip(0, 255), np.uint8)


def set_line(text: str) -> Grey:
    """Return a code line, bright on 0. Each character stands at the right of its place, as the standard has it."""
    height = _ROWS * _SQUARE
    pitch = round(height / HEIGHT)
    line = np.zeros((height, pitch * len(text)), np.uint8)
    for place, name in enumerate(text, start=1):
        if name != " ":
            line[:, place * pitch - character(name).shape[1] : place * pitch] = character(name)
    return line
