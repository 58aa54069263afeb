"""Small labelled sets of digits for tests, from the MNIST fixture."""

import gzip
import struct

import numpy as np
from PIL import Image

from hdr_worker.training.digit_sets import Digits
from tests.pages import digit_images

TRAINING_SAMPLES = 9  # of each digit's 12


def fixture_digits(samples=slice(None)):
    images = digit_images()[:, samples]
    labels = np.repeat(np.arange(10, dtype=np.uint8), images.shape[1])
    return Digits(images.reshape(-1, 28, 28), labels).mixed()


def write_mnist(folder):
    """Write 90 training and 30 test digits as MNIST's four files, the former gzipped."""
    folder.mkdir(exist_ok=True)
    for part, samples in (("train", slice(TRAINING_SAMPLES)), ("t10k", slice(TRAINING_SAMPLES, None))):
        digits = fixture_digits(samples)
        for kind, array in (("images", digits.images), ("labels", digits.labels)):
            data = struct.pack(f">HBB{array.ndim}I", 0, 8, array.ndim, *array.shape) + array.tobytes()
            name = f"{part}-{kind}-idx{array.ndim}-ubyte"
            if part == "train":
                name, data = f"{name}.gz", gzip.compress(data)
            (folder / name).write_bytes(data)
    return folder


def write_digit_folders(folder):
    """Write one subfolder a digit; every other image is large and dark on light."""
    for digit, samples in enumerate(digit_images()):
        (folder / str(digit)).mkdir(parents=True)
        for number, sample in enumerate(samples):
            image = Image.fromarray(255 - sample).resize((90, 90)) if number % 2 else Image.fromarray(sample)
            image.save(folder / str(digit) / f"{number}.png")
    return folder
