"""Maintenance plans for lists of parts."""
