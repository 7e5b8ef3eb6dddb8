"""The `fit` commands."""
