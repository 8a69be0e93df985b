"""The gateway's configuration. docs/configuration.md describes every key."""

from coreward.config.load import Config, Overrides, load_config

__all__ = ["Config", "Overrides", "load_config"]
