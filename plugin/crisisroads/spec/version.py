"""The version of the plugin and its engine."""

__version__ = "0.1.0"
