"""The computer's side of a sensor node: its configuration, deploying it, and simulating it."""
