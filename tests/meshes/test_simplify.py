import numpy as np
import pytest

from stage.meshes.simplify import simplified


def sheet(side=21):
    """A flat square, 5 mm between vertices, with a square hole of 20 mm."""
    x, y = np.mgrid[:side, :side].reshape(2, -1) * 5.0
    corner = np.arange(side**2).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    triangles = np.vstack([corner + np.array([0, side, 1]), corner + np.array([1, side, side + 1])])
    points = np.column_stack([x, y, 0 * x])
    return points, triangles[np.abs(points[triangles, :2].mean(1) - 30).max(1) > 10]


def areas(points, triangles):
    a, b, c = points[triangles].transpose(1, 0, 2)[..., :3]
    return np.cross(b - a, c - a)[:, 2] / 2


def test_a_flat_sheet_loses_most_triangles_but_keeps_its_outline_and_its_hole():
    points, triangles = sheet()
    (simple,) = simplified(points, triangles, [np.full(len(points), 0.1)], 40)
    assert len(simple) < len(triangles) / 6
    assert areas(points, simple).min() > 0
    assert areas(points, simple).sum() == pytest.approx(100**2 - 20**2)
    assert np.linalg.norm(points[simple] - points[np.roll(simple, 1, 1)], axis=-1).max() <= 40


@pytest.mark.parametrize("column", [2, 3])
def test_a_bump_in_the_shape_or_in_a_value_is_kept_within_the_error(column):
    def bump(points):
        return 8 * np.exp(-((points[..., :2] - 70) ** 2).sum(-1) / 400)

    points, triangles = sheet()
    values = np.column_stack([points, np.zeros(len(points))])
    values[:, column] = bump(points)
    fine, coarse = simplified(values, triangles, [np.full(len(points), error) for error in (0.3, 0.8)], 40)
    assert len(coarse) < len(fine) < len(triangles) / 2
    for simple, error in ((fine, 0.3), (coarse, 0.8)):
        middles = values[simple].mean(1)
        assert np.abs(middles[:, column] - bump(middles)).max() < 1.5 * error
