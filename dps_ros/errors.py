"""The failures that a user is told about in a sentence, without a traceback."""


class DpsError(Exception):
    """A failure whose message says all that the user needs."""

    exit_status = 1


class InputError(DpsError, ValueError):
    """A file, argument or option that cannot be used."""

    exit_status = 2


class SettingError(InputError):
    """A bad value under a known key."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


class RunError(DpsError):
    """Something went wrong after the input was accepted."""
