"""The one engine of live, simulated, offline and replayed shows: timestamped inputs in, a picture for any time out.

It reads no clock, file or socket, and only its own methods change its state.
"""

from stage.engine.engine import Engine
from stage.engine.hearing import LIPS_CLOSING_S, SPEAKING_BELOW, VOICE_GONE_S
from stage.engine.performer import Performer
from stage.engine.picture import Picture
from stage.engine.production import Production, Programme
from stage.engine.snapshot import Snapshot

__all__ = [
    "LIPS_CLOSING_S",
    "SPEAKING_BELOW",
    "VOICE_GONE_S",
    "Engine",
    "Performer",
    "Picture",
    "Production",
    "Programme",
    "Snapshot",
]
