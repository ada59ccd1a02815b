"""What goes wrong with a recording."""


class RecordingError(ValueError):
    """A recording is unusable. The message names the file, the cause and the remedy."""
