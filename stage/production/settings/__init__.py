"""`config.yaml`, with a module for each group of its sections."""

from stage.production.settings.config import CONFIG_NAME, Settings, read_settings

__all__ = ["CONFIG_NAME", "Settings", "read_settings"]
