"""The one error for input that a user can mend."""


class InputError(Exception):
    """Bad input. The message names the file, the key and the remedy; commands print it and exit 2."""
