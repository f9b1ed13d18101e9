import cv2
import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from stage.geometry import Lens, Pose


@given(st.tuples(*[st.floats(-4, 4)] * 3))
@example((np.pi, 0, 0))
def test_quaternions_and_rotation_vectors_agree_with_scipy(vector):
    pose, truth = Pose.from_vectors(vector, (1, 2, 3)), Rotation.from_rotvec(vector)
    assert (Rotation.from_quat(pose.quaternion, scalar_first=True) * truth.inv()).magnitude() < 1e-7
    assert (Rotation.from_rotvec(pose.rotation_vector) * truth.inv()).magnitude() < 1e-7
    assert np.allclose((pose @ pose.inverse()).matrix, np.eye(4))


def test_a_lens_agrees_with_opencv():
    matrix, distortion = np.array([[900, 0, 300], [0, 910, 500], [0, 0, 1.0]]), np.array([-0.2, 0.05, 0.01, -0.02, 0.1])
    turn, shift = np.array([0.1, -0.2, 0.05]), np.array([30.0, -20, 10])
    points = np.random.default_rng(1).uniform([-300, -300, 900], [300, 300, 1500], (20, 3))
    ours = Lens((640, 480), matrix, distortion, Pose.from_vectors(turn, shift)).pixels(points)
    assert np.allclose(ours, cv2.projectPoints(points, turn, shift, matrix, distortion)[0].reshape(-1, 2))
