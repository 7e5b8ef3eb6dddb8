"""Many parts, ranked by risk."""
