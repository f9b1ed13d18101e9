"""What tracking hands to drawing."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from stage.geometry import Floats, Pose
from stage.tracking.layout import Indices
from stage.tracking.predictor import Forecast
from stage.tracking.spots import Spots

State = Literal["tracked", "coasting", "lost"]
STALE_FADE_S = 0.08
LONGEST_CORRECTION = 1.3  # times the horizon that it was learned for


@dataclass(frozen=True, eq=False)
class Aim:
    pose: Pose  # mask_to_camera when the light arrives
    uncertainty_mm: float  # the RMS error to expect on the face, across the beam
    light: float  # 0 to 1
    # How the mask is moving then, in the camera's frame: radians a second about its origin, and mm a second.
    # It is given only where a projector scans, whose rows reach each part of the face at another moment.
    velocity: Floats | None = None
    row_delay_s: float = 0.0  # of the moment that `pose` is for, after the projector's middle row


class Prediction(NamedTuple):
    """What follows from one frame until the next."""

    forecast: Forecast
    origin: Floats  # of the mask's frame, from the point that the forecast is of
    correction_mm: Floats  # to the forecast for horizon_s ahead
    horizon_s: float
    lateness_s: float  # of the frame's stamp after the LEDs' exposure, which the forecast starts from
    row_delay_s: float | None  # of the face's rows after the projector's middle row; None if no projector scans
    latency_s: float
    light: float  # at the frame's time plus the latency
    light_per_s: float
    patience_s: float  # by when the next frame is overdue

    def aim(self, ahead_s: float, slower_s: float = 0.0) -> Aim | None:
        waited = max(ahead_s - self.latency_s - slower_s, 0)
        fresh = min(1 - (waited - self.patience_s) / STALE_FADE_S, 1)
        if not fresh > 0:
            return None
        row_delay_s = self.row_delay_s or 0.0
        ahead_s = max(ahead_s + self.lateness_s + row_delay_s, 0)
        rotation, position = self.forecast.point_ahead(ahead_s, self.origin)
        uncertainty_mm = self.forecast.error_mm_ahead(ahead_s)
        share = min(ahead_s / self.horizon_s, LONGEST_CORRECTION) ** 2  # it mends a wrong acceleration
        light = self.light + self.light_per_s * min(waited, self.patience_s)
        correction_mm = share * self.correction_mm
        aimed = Pose(rotation, position + correction_mm)
        light = fresh * min(max(light, 0), 1)
        if self.row_delay_s is None:
            return Aim(aimed, uncertainty_mm, light)
        velocity = self.forecast.velocity_ahead(ahead_s)
        velocity[3:] += np.cross(velocity[:3], rotation @ self.origin + correction_mm)
        return Aim(aimed, uncertainty_mm, light, velocity, row_delay_s)


@dataclass(frozen=True, eq=False)
class Track:
    """The outcome of one camera frame. Nothing in it changes afterwards, so any thread may read it."""

    t: float
    state: State
    pose: Pose | None  # mask_to_camera at t, which is the time of the camera's middle row
    spots: Spots
    identities: Indices  # the LED that made each spot, or -1
    cause: str = ""  # why the state is not "tracked": the value of a `Cause`
    warning: str = ""
    misfit_mm: float = 0.0  # how far the spots usually are from their LEDs; above 0.5, calibration would help
    outlook: Prediction | None = None

    def aim(self, t_light: float, slower_s: float = 0.0) -> Aim | None:
        """`t_light` is the time of the projector's middle row. The pose is for when its rows reach the face.

        `slower_s` is that projector's latency less the first projector's, so that it is not taken for a late frame.

        None when the mask is lost, or when no frame has come for so long that it may be anywhere.
        """
        return self.outlook.aim(t_light - self.t, slower_s) if self.outlook else None
