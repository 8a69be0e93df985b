"""The Monitor over a log: the run itself, its timeline, its trace and its report."""
