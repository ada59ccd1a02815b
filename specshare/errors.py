"""The application's own error."""


class InputError(ValueError):
    """A file or an argument is unusable. The message names the cause and the remedy."""
