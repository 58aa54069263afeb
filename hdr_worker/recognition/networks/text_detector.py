"""PP-OCR's general text detector. It is slower than the line detector, and outlines lines more exactly."""

import math
from functools import cache

import cv2
import numpy as np

from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.networks.pp_ocr import REINSTALL, as_input, ocr_file
from hdr_worker.recognition.networks.runtime import Network

_MULTIPLE, _LONGEST_SIDE = 32, 2048
_IS_TEXT, _SURE = 0.3, 0.6  # for a pixel, and for the mean of a line
_UNSHRINK = 1.5  # it marks only the core of a line
_SHORTEST = 5  # pixels


@cache
def _network() -> Network:
    return Network(ocr_file("PP-OCRv6_det_small.onnx"), REINSTALL)


def detect_text(frame: Frame, pixels: int) -> Floats:
    """Look at an upright frame with about so many pixels, and return (n, 4, 2) corners from each line's top left."""
    scale = math.sqrt(pixels / (frame.width * frame.height))
    sides = np.array([frame.width, frame.height], np.float32)
    scales = (np.rint(sides * scale / _MULTIPLE) * _MULTIPLE).clip(_MULTIPLE, _LONGEST_SIDE) / sides
    chances = _network().run(as_input(frame.cut(frame.region, *scales.tolist())))[0][0, 0]
    contours, _ = cv2.findContours((chances > _IS_TEXT).astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    found = []
    for contour in contours:
        x, y, across, down = cv2.boundingRect(contour)
        core = chances[y : y + down, x : x + across]
        middle, sides_less_one, angle = cv2.minAreaRect(contour)
        quarters = round(angle / 90)
        angle, (length, thickness) = math.radians(angle - 90 * quarters), np.roll(sides_less_one, quarters) + 1
        if max(length, thickness) < _SHORTEST or core[core > _IS_TEXT].mean() < _SURE:
            continue
        growth = _UNSHRINK * length * thickness / (length + thickness)
        along = np.array([math.cos(angle), math.sin(angle)])
        halves = np.array([along * (length + growth), along[::-1] * (-1, 1) * (thickness + growth)]) / 2
        found.append(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ halves + middle + 0.5)
    return np.asarray(np.reshape(found, (-1, 4, 2)) / scales, np.float32)
