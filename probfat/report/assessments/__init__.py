"""The documents and plots of studies."""
