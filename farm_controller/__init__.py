"""The farm-level controllers: both MPCs, the baselines, and their server."""
