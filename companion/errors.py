"""The one error that users are meant to read."""


class InputError(ValueError):
    """Bad input. The message names the cause; the commands print it and exit 2."""
