"""From a user's deck to a turbine: a file here for each part of it."""
