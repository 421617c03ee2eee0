"""The measurements of `companion bench`."""
