import numpy as np
import pytest

from hdr_worker.recognition.networks.symbols import CLASSES, Symbol
from hdr_worker.training.synth.canvas import FINE, Canvas
from hdr_worker.training.synth.hand import LETTER, Hand, strike_out
from hdr_worker.training.synth.scenes import HEIGHT, WIDTH, contact_sheet, make_scene
from hdr_worker.training.synth.sources import drawn_bank
from hdr_worker.training.synth.strokes import bounds, draw_form, forms, trace
from tests.pages import digit_images


def hand(seed):
    return Hand.random(drawn_bank(), np.random.default_rng(seed), 0.05)


def test_a_seed_fixes_the_scene():
    first, again, other = (make_scene(drawn_bank(), seed) for seed in (5, 5, 6))
    assert np.array_equal(first.grey, again.grey)
    assert np.array_equal(first.labels, again.labels)
    assert not np.array_equal(first.grey, other.grey)


def test_scenes_hold_every_class_and_words():
    scenes = [make_scene(drawn_bank(), seed) for seed in range(120)]
    assert {scene.ink.shape for scene in scenes} == {(HEIGHT, WIDTH)}
    assert {int(kind) for scene in scenes for kind in scene.labels[:, 0]} == {LETTER, *range(CLASSES)}
    sheet = contact_sheet(scenes[:5], columns=3)
    assert sheet.shape == (2 * (2 * HEIGHT + 4), 3 * (2 * WIDTH + 4), 3)


@pytest.mark.parametrize("char", "0123456789/$,")
def test_a_box_is_the_extent_of_its_ink(char):
    writer = hand(ord(char))
    canvas = Canvas(120, 120, writer.rng)
    canvas.write(writer.write(char), 40, 60, 26, 2, tilt=0.05)
    rows, columns = np.nonzero(canvas.pen > 100)
    inked = np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]) / FINE
    assert canvas.labels[0][1:] == pytest.approx(inked, abs=1)


@pytest.mark.parametrize("seed", range(5))
def test_a_string_is_labelled_in_order_and_cents_are_raised(seed):
    line = [item for item in hand(seed).write("1,45^67") if item.kind >= 0]
    assert [item.kind for item in line] == [1, Symbol.COMMA, 4, 5, 6, 7]
    assert bounds(line[4].strokes)[3] < bounds(line[3].strokes)[3] - 0.1


def test_struck_digits_are_no_longer_digits():
    writer = hand(1)
    assert [item.kind for item in strike_out(writer.write("123"), writer.rng) if item.kind >= 0] == [Symbol.STRUCK] * 3


def test_every_digit_form_is_one_digit_tall():
    rng = np.random.default_rng(0)
    for digit in "0123456789":
        for form in forms()[digit]:
            _, top, _, bottom = bounds(draw_form(form, rng, tremor=0))
            assert 0.9 < bottom - top < 1.12


def test_tracing_keeps_a_ring_and_refuses_a_blot():
    pytest.importorskip("skimage")
    points = np.concatenate(next(filter(None, map(trace, digit_images()[0]))))
    assert np.ptp(points[:, 1]) == pytest.approx(1)
    assert np.linalg.norm(points - points.mean(axis=0), axis=1).min() > 0.12
    assert trace(np.pad(np.full((18, 14), 255, np.uint8), 5)) is None
