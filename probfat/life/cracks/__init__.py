"""Growth of a crack to fracture: damage tolerance and total life."""
