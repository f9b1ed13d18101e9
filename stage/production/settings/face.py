"""The `face` section of the configuration."""

from stage.production.schema import Schema


class FaceSettings(Schema):
    pass
