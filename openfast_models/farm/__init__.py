"""A FAST.Farm case: its grids, its turbulent inflow and its main file."""
