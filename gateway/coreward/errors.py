"""The exceptions that users see."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the mend."""


class NotFound(InputError):
    """The cell, node or alarm that was asked for does not exist."""
