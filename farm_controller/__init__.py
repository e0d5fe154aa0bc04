"""The farm-level controllers: both MPCs, the baselines, and their server."""

from farm_controller.interface import FarmController, FarmModel, Measurements

__all__ = ["FarmController", "FarmModel", "Measurements"]
