"""Safe life from S-N curves and Miner's rule."""
