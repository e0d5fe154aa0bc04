"""Physics alone: turbine parameters, rotor, platform, moorings, waves and wakes."""
