"""What the manual and the tests read off the code: study keys, commands and the public names."""
