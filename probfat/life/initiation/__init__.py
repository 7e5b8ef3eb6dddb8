"""First cracking of a surface with many sites: notches, or cells of roughness."""
