"""The network. Once sampling has begun nothing here waits: each job is a generator that yields instead."""
