"""One floating turbine: the 15-state model of Homer and Nagamune."""
