"""`coreward demo`: a small simulated rack, with a gateway of its own."""
