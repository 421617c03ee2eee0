"""The simulator's commands, added to `companion` through entry points."""
