"""The one table reader, which finds columns by their roles."""
