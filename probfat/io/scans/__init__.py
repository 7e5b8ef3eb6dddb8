"""Height maps, and the lists of notches, cells and stresses that describe a surface."""
