"""The one error that users are meant to see."""


class InputError(ValueError):
    """An unusable file, option or parameter. The message is one line that names the cause."""
