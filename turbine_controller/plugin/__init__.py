"""The turbine controller as a library behind the DISCON interface."""

from turbine_controller.plugin.build import build_plugin
from turbine_controller.plugin.host import Attachment, DisconCaller
from turbine_controller.plugin.settings import Connection, PluginSettings, write_settings

__all__ = [
    "Attachment",
    "Connection",
    "DisconCaller",
    "PluginSettings",
    "build_plugin",
    "write_settings",
]
