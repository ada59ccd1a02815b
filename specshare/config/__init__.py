"""Configs: read from TOML, checked, and frozen."""

from specshare.config.files import shipped_configs
from specshare.config.load import Config, ConfigSource, load_config
from specshare.config.sections import MAX_SLOTS, Link, RadioConfig

__all__ = [
    "MAX_SLOTS",
    "Config",
    "ConfigSource",
    "Link",
    "RadioConfig",
    "load_config",
    "shipped_configs",
]
