"""The cases of the built-in suite, one subject a file."""
