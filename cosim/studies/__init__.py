"""Many simulations for one question: validation, tuning and sweeps."""
