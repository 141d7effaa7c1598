"""A simulated rig, served over the real wire protocols."""
