"""What drives a life: Sobol indices, sweeps of study keys, and the priors."""
