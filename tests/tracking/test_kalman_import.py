import math

import pytest

from stage.tracking.kalman_import import import_kalman


def test_the_parts_of_filterpy_that_were_put_off_work_for_whoever_needs_them():
    kalman = import_kalman().KalmanFilter(1, 1)
    kalman.H[:] = 1
    kalman.update(0)  # the variances of the state and of the measurement are both 1
    assert kalman.log_likelihood == pytest.approx(-0.5 * math.log(2 * math.pi * 2))

    import filterpy
    from filterpy.stats import gaussian

    assert gaussian(0, 0, 1) == pytest.approx((2 * math.pi) ** -0.5)
    assert filterpy.discrete_bayes.normalize([1.0, 3.0]) == pytest.approx([0.25, 0.75])
