"""Every error that a user can meet. Each message names the cause and the cure."""

# Ends the message of an UnavailableError that passes by itself. Our clients then do try again.
TRY_AGAIN = "try again shortly"


class LedError(Exception):
    """The root of them all."""


class InvalidValueError(LedError, ValueError):
    """Out of range, not a number, or an unknown name."""


class LimitError(LedError):
    """More than one of the limits in limits.py allows."""


class UnsupportedError(LedError):
    """A sound request that this part, wired this way, cannot carry out."""


class UnavailableError(LedError):
    """The chip is missing or in fault."""


class ConfigError(LedError):
    """One line for each problem in the configuration."""


class NoBusError(LedError):
    """D-Bus itself is not there, or does not answer."""


class AlreadyRunningError(LedError):
    def __init__(self) -> None:
        super().__init__(
            "another ledctld is already running; stop it first (`systemctl stop ledctld`)"
        )


class WireError(LedError):
    """The hardware is there, but cannot be driven. The chip's state becomes `fault`."""


class MissingError(WireError):
    """The hardware is not there. The chip's state becomes `missing`."""
