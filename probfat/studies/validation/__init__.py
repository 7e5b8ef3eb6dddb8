"""Predictions against tests, and probfat itself against published numbers and closed forms."""
