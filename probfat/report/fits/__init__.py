"""The documents and plots of fits."""
