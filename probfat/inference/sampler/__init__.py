"""From a PyMC model to draws: compiling, a pilot sample, NUTS, and an importance sample of the tail."""
