"""Wakes: how one spreads and travels, who shades whom, and what that does to a farm's winds."""
