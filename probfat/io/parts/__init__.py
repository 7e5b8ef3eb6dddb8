"""Lists of parts, for maintenance plans and fleets."""
