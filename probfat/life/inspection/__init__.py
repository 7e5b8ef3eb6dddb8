"""Inspections: what they detect, when they take place, and what they miss."""
