"""The preflight checks, one to a file. Each is a pure function of the evidence."""
