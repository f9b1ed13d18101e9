"""What a rig's `latency_ms` means: the time from a camera frame's exposure to the light that answers it.

It is the camera's delay, the software's and the projector's. The software's is a nominal figure, because a live
show measures its own and puts that in its place. `ScreenTiming.saved_s` deals with a driver that queues frames.
"""

SOFTWARE_DELAY_MS = 17.0  # from a frame's timestamp to the buffer swap: half a frame's wait and half a frame's drawing


def total_latency_ms(camera_ms: float, projector_ms: float) -> float:
    return camera_ms + SOFTWARE_DELAY_MS + projector_ms


def light_after_exposure(t: float, latency_ms: float) -> float:
    """The time of the light that answers the camera frame at `t`, where no real delay can be measured."""
    return t + latency_ms / 1000


def light_after_swap(t_swap: float, latency_ms: float) -> float:
    """The time of the light that leaves at `t_swap`, on the camera's clock. Only the hardware's delays are left."""
    return t_swap + max(latency_ms - SOFTWARE_DELAY_MS, 0) / 1000
