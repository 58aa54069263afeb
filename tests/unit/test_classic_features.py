"""Each extractor on shapes whose answer is known."""

import numpy as np
import pytest

from hdr_worker.classic.features import EXTRACTORS
from hdr_worker.classic.features.gradient import DIRECTIONS
from hdr_worker.classic.features.zones import ZONES, zone_areas
from hdr_worker.classic.glyphs import cut_glyphs, deskew
from tests.digit_sets import fixture_digits


def shape(rows):
    """Return (1, 28, 28) with the shape in the middle; each character of the rows is 4 x 4 pixels."""
    cells = np.kron([[mark == "#" for mark in row] for row in rows.split()], np.ones((4, 4), np.float32))
    return np.pad(cells, [((28 - side) // 2,) * 2 for side in cells.shape])[None]


def turned(glyphs, quarters):
    """Anticlockwise."""
    return np.rot90(glyphs, quarters, axes=(1, 2))


BAR, RING, EIGHT, CUP = shape("# # # # #"), shape("### #.# ###"), shape("### #.# ### #.# ###"), shape("#.# #.# ###")


def test_loops_are_counted_for_each_shape_of_a_batch():
    features = EXTRACTORS["structural"].measure(np.concatenate([EIGHT, BAR, RING, CUP]))
    assert features[:, 0].tolist() == [2, 0, 1, 0]
    assert features[:, 9] ** 2 == pytest.approx([2 / 15, 0, 1 / 9, 0])


@pytest.mark.parametrize(("quarters", "side"), [(0, 0), (2, 1), (1, 2), (3, 3)], ids=["top", "bottom", "left", "right"])
def test_a_cup_holds_water_and_is_deep_on_its_open_side_only(quarters, side):
    [features] = EXTRACTORS["structural"].measure(turned(CUP, quarters))
    assert features[1:5] ** 2 == pytest.approx(np.eye(4)[side] * 2 / 7)
    assert features[5:9] == pytest.approx(np.eye(4)[side] * 2 / 3)


def test_water_runs_over_the_lower_rim():
    assert EXTRACTORS["structural"].measure(shape("#.. #.# ###"))[0, 1] ** 2 == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    ("glyph", "areas"),
    [
        (BAR, {}),
        (EIGHT, {"central": 32}),
        (CUP, {"north": 32}),
        (turned(CUP, 2), {"south": 32}),
        (shape("### #.. ### ..# ###"), {"east": 32, "west": 32}),
        (shape("### #.. ### #.# ###"), {"east": 32, "central": 16}),
    ],
)
def test_zones_are_named_for_the_side_that_they_open_to(glyph, areas):
    assert {zone: area for zone, area in zip(ZONES, zone_areas(glyph > 0)[0], strict=True) if area} == areas


def test_a_pinhole_is_no_zone():
    holed = BAR.copy()
    holed[0, 14, 14] = 0
    assert zone_areas(holed > 0)[0, 0] == 1
    assert EXTRACTORS["zones"].measure(holed)[0, 0] == 0


def test_binary_pixels_fill_the_square_and_keep_the_aspect():
    pixels = EXTRACTORS["binary"].measure(shape("# # # #")).reshape(16, 16)
    assert pixels.sum(axis=0).tolist() == [0] * 6 + [16] * 4 + [0] * 6


def test_centroid_distances_grow_outward_and_are_zero_without_ink():
    from_image, from_zone = EXTRACTORS["centroid"].measure(BAR).reshape(2, 10, 5)
    assert not from_image[:, [0, 1, 3, 4]].any()
    assert from_image[0, 2] == pytest.approx(18 / 20, abs=0.02)
    assert (np.diff(from_image[:5, 2]) < 0).all()
    assert from_zone[:, 2] == pytest.approx(np.hypot(*np.meshgrid(np.arange(8) - 3.5, np.arange(4) - 1.5)).mean() / 4)


@pytest.mark.parametrize(("quarters", "strongest"), [(0, {"east", "west"}), (1, {"north", "south"})])
def test_a_bars_gradients_point_across_it(quarters, strongest):
    strength = (EXTRACTORS["gradient"].measure(turned(BAR, quarters)).reshape(8, -1) ** 2).sum(axis=1)
    assert sum(strength[DIRECTIONS.index(direction)] for direction in strongest) > 0.85


def test_deskewing_stands_a_slanted_bar_upright():
    slanted = np.stack([np.roll(row, (14 - place) // 2 + 3) for place, row in enumerate(BAR[0])])[None]
    assert np.abs(slanted - BAR).sum() > 80
    assert np.abs(deskew(slanted) - BAR).sum() < 12


def test_the_first_principal_component_is_what_varies():
    kind = EXTRACTORS["pca"]
    glyphs = np.concatenate([RING + share * (shape("### ### ###") - RING) for share in (0, 0.5, 1)])
    features = kind.fit(kind.measure(glyphs), np.zeros(3), 2).extract(glyphs)
    np.testing.assert_allclose(np.abs(features), [[2, 0], [0, 0], [2, 0]], atol=1e-3)


def test_a_sample_lies_in_its_own_digits_subspace_alone():
    digits, kind = fixture_digits(), EXTRACTORS["eigendigits"]
    features = kind.fit(kind.measure(digits.glyphs), digits.labels, 11).extract(digits.glyphs)
    distances = features.reshape(len(digits), 10, 12)[:, :, -1]
    assert ((distances < 0.1) == np.eye(10, dtype=bool)[digits.labels]).all()


@pytest.mark.parametrize("name", EXTRACTORS)
def test_blank_and_solid_glyphs_and_no_glyphs_give_finite_features(name):
    odd = np.stack([np.zeros((28, 28), np.float32), np.ones((28, 28), np.float32)])
    measured = EXTRACTORS[name].measure_all(odd)
    assert np.isfinite(measured).all()
    assert EXTRACTORS[name].measure_all(odd[:0]).shape == (0, measured.shape[1])


@pytest.mark.parametrize("width", [1, 5, 8, 60])
def test_a_cut_glyph_is_twenty_pixels_tall_and_centred_by_mass(width):
    ink = np.zeros((200, 200), np.float32)
    ink[20:120, 30 : 30 + width] = 0.6
    glyph, empty = cut_glyphs(ink, np.array([[-5, 10, 100, 130.4], [150, 150, 300, 300]]))
    assert np.count_nonzero(glyph.any(axis=1)) == 20
    assert [np.average(np.arange(28), weights=glyph.sum(axis)) for axis in (0, 1)] == pytest.approx([14, 14], abs=0.6)
    assert glyph[14].sum() >= 1.8, "a fine pen is widened"
    assert not empty.any()


def test_patterned_paper_is_taken_off_a_cut_glyph():
    box, haze = np.array([[0, 0, 28, 28]]), np.random.default_rng(0).uniform(0.05, 0.3, (28, 28))
    assert np.abs(cut_glyphs(np.maximum(RING[0], haze), box) - cut_glyphs(RING[0], box)).max() < 0.01
