"""The configuration schema, and file reading."""
