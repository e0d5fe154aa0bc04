"""Running many jobs: on which machines, with which files, and what is already done."""
