"""From the filter's state after a frame, to the prediction that drawing reads until the next."""

import numpy as np

from stage.geometry import Floats
from stage.production.calibration.rig import Rig
from stage.production.settings.tracking import TrackingSettings
from stage.tracking.algebra import placed
from stage.tracking.correction import LearnedCorrection
from stage.tracking.layout import Layout
from stage.tracking.predictor import Forecast, Predictor
from stage.tracking.track import Prediction

LATE_FRAMES, LATE_S = 2.5, 0.04  # how long a frame may be awaited before the light fades


class PredictionBuilder:
    def __init__(self, layout: Layout, rig: Rig, settings: TrackingSettings) -> None:
        self._layout = layout
        self._projector = rig.projector
        self._any_scans = any(projector.lens.scan_ms for projector in rig.projectors)
        self._settings = settings
        self._latency_s = rig.latency_ms / 1000
        self._learned = LearnedCorrection(self._latency_s)
        self._correction_mm = np.zeros(3)
        self._light = self._light_per_s = 0.0

    def go_dark(self) -> None:
        self._light = 0.0

    def fade_in(self, seconds: float) -> None:
        self._light_per_s = 1000 / max(self._settings.fade_in_ms, 1e-3)
        self._light = min(self._light + self._light_per_s * seconds, 1)

    def fade_out(self, coasted_s: float, pace: float) -> None:
        """Full light for the first half of the coast, so that a blink does not show. `pace` is that of the coast."""
        left = 2 * (1 - 1000 * coasted_s / self._settings.coast_ms)
        self._light_per_s = -2000 / self._settings.coast_ms * pace if left <= 1 else 0
        self._light = min(self._light, left)

    def build(
        self, t: float, lateness_s: float, predictor: Predictor, steady: bool, interval_s: float, learn: bool = True
    ) -> Prediction:
        """The predictor's state is that of `lateness_s` before `t`. Without `learn`, the last correction stays."""
        forecast = predictor.forecast()
        velocity = predictor.velocity
        face = placed(forecast.reference.rotation, forecast.reference.position, self._layout.face)
        row_delay_s = None
        if self._any_scans:
            lit_at = self._projector.pixels(face + self._latency_s * velocity[3:])
            row_delay_s = float(np.nan_to_num(self._projector.row_delay_s(lit_at)))
        if row_delay_s is not None or self._layout.lens.scan_ms:
            self._learned.look_ahead(self._latency_s + lateness_s + (row_delay_s or 0))
        if learn or not steady:
            self._correction_mm = self._correction(t - lateness_s, forecast, face, velocity, steady)
        return Prediction(
            forecast=forecast,
            origin=self._layout.origin,
            correction_mm=self._correction_mm,
            horizon_s=self._learned.horizon_s,
            lateness_s=lateness_s,
            row_delay_s=row_delay_s,
            latency_s=self._latency_s,
            light=self._light,
            light_per_s=self._light_per_s,
            patience_s=LATE_FRAMES * interval_s + LATE_S,
        )

    def _correction(self, t: float, forecast: Forecast, face: Floats, velocity: Floats, steady: bool) -> Floats:
        if not steady:
            self._learned.interrupt()
            return np.zeros(3)
        _, later = forecast.point_ahead(self._learned.horizon_s, self._layout.face)
        return self._learned.correction(t, face, velocity, later)
