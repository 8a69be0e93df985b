"""From a payload to an entry: decoded, counted once, and given its time."""
