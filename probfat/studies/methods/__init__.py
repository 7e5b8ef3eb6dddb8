"""The life methods that a study can name."""
