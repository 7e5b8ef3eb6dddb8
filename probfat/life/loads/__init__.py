"""A mission's loads, and the stresses that they make at the part."""
