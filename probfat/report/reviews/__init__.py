"""The documents and plots of sensitivity and validation."""
