"""One module for each command. Its `execute` declares the flags and returns an `Outcome`."""
