"""Many jobs: on this machine or a cluster, each kept as it ends."""
