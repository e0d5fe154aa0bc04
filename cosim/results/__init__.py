"""A run's folder: reading it, and the figures that sum it up."""

from cosim.results.folder import Result

__all__ = ["Result"]
