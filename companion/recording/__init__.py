"""The flight log, its replay and its report."""
