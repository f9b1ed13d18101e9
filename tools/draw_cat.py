"""Draws a cat, for the fitting tool's tests and picture: python tools/draw_cat.py cat.png"""

import sys

import cv2
import numpy as np

from stage.face.anatomy import curve
from stage.geometry import Image

SIZE = (720, 800)
PUPILS, MOUTH = ((255, 370), (465, 370)), (360, 562)  # in pixels
WALL = (60, 110, 190)
FUR = (232, 150, 62)
STRIPE = (176, 92, 34)
CREAM = (252, 236, 208)
INK = (52, 28, 20)
IRIS = (110, 190, 70)
PINK = (226, 122, 128)


def draw_cat() -> Image:
    half = np.full((2 * SIZE[1], SIZE[0], 3), WALL, np.uint8)  # its left, at twice the size

    def paint(points: list[tuple[int, int]], colour: tuple[int, int, int], width: int = 0, soft: float = 0) -> None:
        line = np.int32(2 * curve(points, 80, closed=not width))
        cover = np.zeros(half.shape[:2], np.uint8)
        if width:
            cv2.polylines(cover, [np.asarray(line)], False, 255, 2 * width)
        else:
            cv2.fillPoly(cover, [np.asarray(line)], 255)
        share = cv2.GaussianBlur(cover, (0, 0), 2 * soft + 0.5)[..., None] / np.float32(255)
        half[:] = half + share * (np.array(colour, np.float32) - half)

    paint([(90, 200), (190, 70), (250, 30), (262, 130), (240, 290)], FUR)
    paint([(150, 190), (228, 80), (228, 230)], PINK, soft=4)
    paint([(0, 140), (170, 190), (262, 400), (210, 610), (0, 710), (-210, 610), (-262, 400), (-170, 190)], FUR)
    paint([(0, 470), (90, 490), (135, 570), (80, 670), (0, 695), (-100, 600)], CREAM, soft=9)
    paint([(40, 385), (100, 310), (180, 350), (115, 430)], CREAM, soft=9)
    for stripe in (
        [(0, 150), (0, 220), (0, 290)],
        [(58, 160), (46, 215), (38, 265)],
        [(120, 180), (102, 215), (92, 245)],
    ):
        paint(stripe, STRIPE, 17, 3)
    for stripe in ([(255, 410), (215, 420), (178, 440)], [(245, 490), (205, 485), (170, 490)]):
        paint(stripe, STRIPE, 15, 3)
    paint([(58, 300), (105, 282), (160, 296)], STRIPE, 9, 1)
    paint([(52, 382), (76, 344), (112, 335), (160, 360), (136, 396), (98, 404)], INK)
    paint([(59, 380), (80, 350), (112, 342), (152, 362), (132, 392), (98, 400)], (250, 248, 236))
    paint([(77, 370), (105, 343), (133, 370), (105, 398)], IRIS)
    paint([(98, 370), (105, 345), (112, 370), (105, 395)], INK)
    paint([(0, 462), (36, 468), (22, 494), (0, 508), (-22, 494), (-36, 468)], PINK)
    paint([(0, 506), (0, 530), (0, 560)], INK, 4)
    paint([(0, 561), (38, 566), (78, 556)], INK, 5)
    for y, rise in ((520, -26), (535, 0), (548, 28)):
        paint([(88, y), (150, y + rise // 3), (225, y + rise)], (255, 252, 245), 2)
    return np.asarray(cv2.resize(np.hstack([half[:, ::-1], half]), SIZE, interpolation=cv2.INTER_AREA), np.uint8)


if __name__ == "__main__":
    cv2.imwrite(sys.argv[1], draw_cat()[..., ::-1])
