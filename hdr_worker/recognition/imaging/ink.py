"""Grey pixels to an ink map that no longer depends on paper, light or pen."""

import cv2
import numpy as np
from numpy.typing import NDArray

Grey = NDArray[np.uint8]
Floats = NDArray[np.float32]

_WIDER_THAN_A_STROKE = np.ones((11, 11), np.uint8)
_NEIGHBOURHOOD = np.ones((7, 11), np.uint8)  # in blocks of 4 x 4 pixels
_BLOCK = np.ones((4, 4), np.uint8)
_FAINTEST_INK = 20  # of 255; below this, grain would be darkened into strokes
_FAINTEST_SHARE = 0.4  # of the darkest ink in view
_SURROUNDINGS = (21, 21)
_GRAIN = 2.5  # of 255; a weaker contrast is not amplified


def darkness(grey: Grey) -> Grey:
    """Return how much darker than the paper around it each pixel is, from 0 to 255."""
    paper = cv2.blur(cv2.morphologyEx(grey, cv2.MORPH_CLOSE, _WIDER_THAN_A_STROKE), (5, 5))
    return np.asarray(cv2.divide(cv2.subtract(paper, grey), np.maximum(paper, 24), scale=255), np.uint8)


def ink_map(grey: Grey) -> Floats:
    return normalize_ink(darkness(grey))


def normalize_ink(dark: Grey, strongest: int = 0) -> Floats:
    """Return (rows, columns) ink from 0 to 1, for an image whose digits are about 12 to 40 pixels tall.

    `strongest` is the darkest ink known nearby, for a close view that might take a faint pattern for the pen.
    """
    darkest = cv2.dilate(cv2.dilate(dark, _BLOCK, anchor=(0, 0))[::4, ::4], _NEIGHBOURHOOD)
    floor = max(_FAINTEST_INK, _FAINTEST_SHARE * max(int(darkest.max()), strongest))
    gain = 1 / np.maximum(cv2.blur(darkest, (5, 5)), floor, dtype=np.float32)
    ink = dark * cv2.resize(gain, dark.shape[::-1], interpolation=cv2.INTER_LINEAR)
    return np.asarray(np.minimum(ink, 1), np.float32)


def brightness_and_contrast(grey: Grey) -> Floats:
    """Return (2, rows, columns). The second shows a faint edge or light print as plainly as black ink."""
    light = grey.astype(np.float32)
    step = light - cv2.blur(light, _SURROUNDINGS)
    spread = cv2.sqrt(cv2.blur(step * step, _SURROUNDINGS).clip(0))
    return np.stack([light / 64 - 2, (step / (spread + _GRAIN)).clip(-3, 3)])
