"""The `voice` section of the configuration."""

from stage.production.schema import Schema


class VoiceSettings(Schema):
    pass
