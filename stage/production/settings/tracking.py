"""The `tracking` section of the configuration."""

from stage.production.schema import Schema


class TrackingSettings(Schema):
    pass
