"""The names by which the log's reader knows the default product."""

from cosim.markets.pjm import SAMPLE_S, WINDOW_S, Regulation

__all__ = ["SAMPLE_S", "WINDOW_S", "Regulation"]
