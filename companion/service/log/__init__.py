"""The flight log: every input and output of the pilot, in MCAP."""
