"""Strain-life curves: Coffin-Manson-Basquin, with a random fatigue limit at long lives."""
