"""Notch sensitivity: from the notches that cracked, or from all notches of each specimen."""
