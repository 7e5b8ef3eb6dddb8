"""The tables of a study: their keys and their checks."""
