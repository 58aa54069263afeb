"""Pages with documents on them, as scanners and phones give them, with the sheet detector's target."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.imaging.frame import corners
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.networks.sheet_detector import INSET, SIDE, STRIDE
from hdr_worker.training.layout.grounds import ground
from hdr_worker.training.synth.chance import between, chance, log_between, pick
from hdr_worker.training.synth.paper import clouds

_FINE = 1.5  # a scene is drawn so many times finer than the network sees it


@dataclass(frozen=True)
class Papers:
    cheques: list[Grey]
    others: list[Grey]
    stubs: list[Grey]
    printed_cheques: list[Grey]


class _Scene:
    def __init__(self, rows: int, papers: Papers, rng: Generator) -> None:
        self.papers, self.rng = papers, rng
        self.shape = round(rows * _FINE), round(SIDE * _FINE)
        if chance(rng, 0.3):
            self.shape = self.shape[::-1]
        self.size = np.array(self.shape[::-1], np.float32)
        self.white, self.shadow = between(rng, 0.72, 1), between(rng, 0, 0.25) * chance(rng, 0.7)
        self.pixels = np.zeros(self.shape, np.float32)
        self.target = np.zeros(self.shape, np.uint8)

    def paper(self) -> Grey:
        return pick(self.rng, self.papers.cheques if chance(self.rng, 0.8) else self.papers.others)

    def outline(self, middle: np.ndarray, size: tuple[float, float], turn: float, tilt: float = 0) -> Floats:
        own = corners((0, 0, *size)) - np.array(size) / 2 + self.rng.uniform(-tilt, tilt, (4, 2)) * min(size)
        cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
        return np.asarray(own @ [[cos, sin], [-sin, cos]] + middle, np.float32)

    def lay(self, paper: Grey, outline: Floats, *, is_sheet: bool = True) -> None:
        shrink = min(float(np.linalg.norm(outline[1] - outline[0])) / paper.shape[1], 1)
        small = cv2.resize(paper, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA).astype(np.float32)
        matrix = cv2.getPerspectiveTransform(corners((0, 0, *small.shape[::-1])) - 0.5, outline - 0.5)
        mask = cv2.warpPerspective(np.ones_like(small), matrix, self.shape[::-1])
        if self.shadow:
            soft = cv2.GaussianBlur(mask, (0, 0), log_between(self.rng, 0.5, 2.5))
            self.pixels *= 1 - self.shadow * np.roll(soft, self.rng.integers(-1, 2, 2), (0, 1))
        laid = cv2.warpPerspective(small, matrix, self.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        self.pixels += mask * (self.white * laid - self.pixels)
        covered = (mask > 0.5).astype(np.uint8)
        self.target[covered > 0] = 0
        if is_sheet:
            self.target[cv2.distanceTransform(np.pad(covered, 1), cv2.DIST_L2, 5)[1:-1, 1:-1] > INSET * _FINE + 0.5] = (
                255
            )

    def cut(self) -> None:
        """A scan or a photo that shows little or nothing but the paper."""
        rng, paper = self.rng, self.paper()
        shape = self.size[0] / self.size[1]
        if not 0.6 < max(shape, 1 / shape) / (max(paper.shape) / min(paper.shape)) < 1.5:
            paper = pick(rng, self.papers.cheques if max(shape, 1 / shape) > 1.7 else self.papers.others)
        if (paper.shape[1] > len(paper)) != (shape > 1):
            paper = np.ascontiguousarray(np.rot90(paper))
        self.pixels = ground(self.shape, rng) if chance(rng, 0.5) else self._lid()
        margin = pick(rng, [0, 0, 0, 0.02, 0.05, 0.12])
        box = np.array([0, 0, 1, 1]) + np.array([1, 1, -1, -1]) * rng.uniform(-0.3 * margin, margin, 4)
        self.lay(paper, corners(box * np.tile(self.size, 2)) + rng.normal(0, 25 * margin, (4, 2)).astype(np.float32))

        if chance(rng, 0.12):  # black and white, as banks exchange images
            specks = self.pixels + rng.standard_normal(self.shape, np.float32) * log_between(rng, 1, 25)
            self.pixels = np.where(specks > between(rng, 0.75, 0.95) * np.median(self.pixels), np.float32(255), 0)
        elif chance(rng, 0.3):
            self._light()

    def photo(self) -> None:
        rng, paper = self.rng, self.paper()
        self.pixels = ground(self.shape, rng)
        if chance(rng, 0.15):  # a larger, empty sheet beneath, or a pale desk
            size = tuple(self.size * rng.uniform(0.8, 1.4, 2))
            blank = np.full((16, 16), rng.integers(190, 256), np.uint8)
            self.lay(blank, self.outline(self.size * rng.uniform(0.3, 0.7, 2), size, rng.normal(0, 4)), is_sheet=False)
        elif chance(rng, 0.12):
            other = self.paper()
            size = tuple(np.array(other.shape[::-1]) * between(rng, 0.25, 0.6))
            self.lay(other, self.outline(self.size * rng.choice([0.05, 0.95], 2), size, rng.normal(0, 20)))
        size = np.array(paper.shape[::-1]) * (self.size / paper.shape[::-1]).min() * min(between(rng, 0.42, 1.15), 1.04)
        middle = self.size / 2 + (self.size - size).clip(0) * rng.uniform(-0.45, 0.45, 2)
        outline = self.outline(middle, tuple(size), rng.normal(0, pick(rng, [1, 4, 14])), pick(rng, [0.02, 0.05, 0.12]))
        if chance(rng, 0.12):
            self._counterfoil(outline)
        self.lay(paper, outline)
        for _ in range(pick(rng, [0, 0, 0, 1, 2, 3])):
            self._finger(outline)
        self._light()

    def _light(self) -> None:
        rng = self.rng
        light = 1 + between(rng, 0, 0.15) * clouds(self.shape, rng, 150)
        if chance(rng, 0.35):  # a shadow
            light *= 1 - between(rng, 0.1, 0.5) * (clouds(self.shape, rng, 200) * log_between(rng, 1, 25)).clip(0, 1)
        self.pixels *= light * between(rng, 0.6, 1.05)

    def flatbed(self) -> None:
        rng = self.rng
        self.pixels, self.white = self._lid(), between(rng, 0.92, 1)
        across = 2 if chance(rng, 0.2) else 1
        width = min(self.size[0] / across * between(rng, 0.6, 1), 0.9 * max(self.shape))
        y, tight = between(rng, 0, 0.25) * self.size[1] * chance(rng, 0.6), chance(rng, 0.25)
        for _ in range(pick(rng, [1, 1, 2, 3, 4, 4])):
            papers = [self.paper() for _ in range(across)]
            heights = [width * len(paper) / paper.shape[1] for paper in papers]
            if y + max(heights) > self.size[1] + 4:
                continue
            for place, (paper, height) in enumerate(zip(papers, heights, strict=True)):
                x = (place + 0.5) * self.size[0] / across + (self.size[0] / across - width) * between(rng, -0.5, 0.5)
                outline = self.outline(
                    np.array([x, y + height / 2]), (width, height), rng.normal(0, 0.2 if tight else 1.5)
                )
                self.lay(paper[:: (way := pick(rng, [1, 1, 1, -1])), ::way].copy(), outline)
            y += max(heights) + (between(rng, 0, 3) if tight else between(rng, 5, 50))
        if chance(rng, 0.3):  # a scanning program's stamp
            x, y = (self.size * rng.uniform((0, 0.85), (0.7, 1))).astype(int).tolist()
            stamp = np.zeros(self.shape, np.uint8)
            cv2.putText(stamp, f"Scan {rng.integers(10**8)}", (x, y), 0, between(rng, 0.2, 0.4), (200,))
            self.pixels *= 1 - stamp / np.float32(255)

    def printed_page(self) -> None:
        """Cheques that were printed on a page, with stubs or a letter on the rest of it."""
        rng, self.white, self.shadow = self.rng, 1, 0
        self.pixels[:] = 255
        count = max(round(self.size[1] / self.size[0] * between(rng, 2, 2.6)), 1)
        margin, own = between(rng, 0, 0.08) * self.size[0] * chance(rng, 0.5), pick(rng, [0, count - 1, count // 2])
        side = between(rng, 0.2, 0.32) * self.size[0] * chance(rng, 0.25)
        for place in range(count):
            top, bottom = (edge * self.size[1] / count for edge in (place, place + 1))
            outline = corners((margin + side, top + margin / 3, self.size[0] - margin, bottom - margin / 3))
            if side:
                self._counterfoil(outline)
            if place == own or side:
                self.lay(pick(rng, self.papers.printed_cheques), outline)
            else:
                self.lay(pick(rng, self.papers.stubs), outline, is_sheet=False)

    def _counterfoil(self, outline: Floats) -> None:
        left = outline[[0, 3]] - (outline[[1, 2]] - outline[[0, 3]]) * between(self.rng, 0.15, 0.4)
        paper = pick(self.rng, self.papers.stubs)
        self.lay(
            paper[:, : paper.shape[1] // 3].copy(), np.stack([left[0], outline[0], outline[3], left[1]]), is_sheet=False
        )

    def _finger(self, outline: Floats) -> None:
        rng, side = self.rng, int(self.rng.integers(4))
        on_edge = outline[side] + (outline[side - 1] - outline[side]) * rng.random()
        outwards = on_edge - outline.mean(axis=0) + rng.normal(0, 25, 2)
        outwards /= np.linalg.norm(outwards)
        tip, root = (np.rint(on_edge + outwards * far).astype(int).tolist() for far in (-between(rng, 0, 22), 90))
        mask = cv2.line(np.zeros(self.shape, np.float32), tip, root, (1,), int(rng.integers(8, 34)))
        skin = between(rng, 50, 215) + 20 * clouds(self.shape, rng, 30)
        self.pixels += cv2.GaussianBlur(mask, (3, 3), 0) * (skin - self.pixels)

    def _lid(self) -> Floats:
        level = pick(
            self.rng, [255, 255, between(self.rng, 235, 255), between(self.rng, 120, 235), between(self.rng, 0, 60)]
        )
        return np.full(self.shape, level, np.float32)


_SETTINGS = {_Scene.cut: 0.17, _Scene.photo: 0.43, _Scene.flatbed: 0.27, _Scene.printed_page: 0.13}


def make_scene(rows: int, papers: Papers, seed: int) -> tuple[Grey, Grey]:
    """Return (rows, SIDE) grey levels, and for each cell the share of it that lies on a sheet, of 255."""
    rng = np.random.default_rng(seed)
    scene = _Scene(rows, papers, rng)
    is_narrow = rows <= SIDE // 2 and chance(rng, 0.75)
    (_Scene.cut if is_narrow else list(_SETTINGS)[rng.choice(len(_SETTINGS), p=list(_SETTINGS.values()))])(scene)
    pixels, target = (one if one.shape[1] >= len(one) else np.rot90(one) for one in (scene.pixels, scene.target))
    grey = cv2.resize(
        cv2.GaussianBlur(pixels, (0, 0), log_between(rng, 0.2, 0.9)), (SIDE, rows), interpolation=cv2.INTER_AREA
    )
    noise = rng.standard_normal(grey.shape, np.float32) * log_between(rng, 0.1, 2.5)
    cells = cv2.resize(target, (SIDE // STRIDE, rows // STRIDE), interpolation=cv2.INTER_AREA)
    return (grey + noise).clip(0, 255).astype(np.uint8), np.asarray(cells, np.uint8)
