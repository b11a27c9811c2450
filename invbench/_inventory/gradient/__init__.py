"""What the losses run on: the costs of a simulation, and their gradient."""
