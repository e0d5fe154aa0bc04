"""Decks as files: reading, checking, copying and setting them up for a run."""
