"""Checks that the libraries are new enough, and loads no more of them than we use."""

import importlib
import sys

from ledctld.vocabulary.errors import ConfigError


def version_of(library: str) -> str:
    try:
        return str(getattr(importlib.import_module(library), "__version__", "1.x"))
    except ImportError:
        return "missing"


def problem_with(library: str) -> str | None:
    """Says what is wrong with the installed gpiod or pydantic, or returns None."""
    if (version := version_of(library)).startswith("2."):
        return None
    return (
        f"is {version}, and 2.x is needed; install Debian 13's package, or take the pip route "
        "for Debian 12"
    )


def require(*libraries: str) -> None:
    """Raises ConfigError for a library that is too old, since restarting would not help."""
    for library in libraries:
        if problem := problem_with(library):
            raise ConfigError(f"{library}: {problem}")


def import_asyncio_without_tls() -> None:
    """Imports asyncio without ssl. The daemon has no network, and OpenSSL takes 4 MiB."""
    if "ssl" not in sys.modules:
        sys.modules["ssl"] = None  # type: ignore[assignment]
        importlib.import_module("asyncio")
        del sys.modules["ssl"]
