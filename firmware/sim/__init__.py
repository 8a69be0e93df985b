"""A simulated board, on which the unchanged firmware runs under CPython or desktop MicroPython."""
