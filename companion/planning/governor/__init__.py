"""The speed governor: the least of named bounds."""
