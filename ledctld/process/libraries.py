"""Checks that the libraries are new enough, and loads no more of them than we use."""

import importlib
import sys
from collections.abc import Iterable
from types import ModuleType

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


def import_without(library: str, unused: Iterable[str], *, as_missing: bool = False) -> None:
    """Imports a library, but not those modules that it would load and that we never use.

    During the import, each of those modules seems to be empty or, with `as_missing`, not to exist.
    They can still be imported afterwards.
    """
    names = [name for name in unused if name not in sys.modules]
    for name in names:
        sys.modules[name] = None if as_missing else ModuleType(name)  # type: ignore[assignment]
    try:
        importlib.import_module(library)
    finally:
        for name in names:
            del sys.modules[name]
            package, _, attribute = name.rpartition(".")
            if package in sys.modules:
                vars(sys.modules[package]).pop(attribute, None)


def import_asyncio_without_tls() -> None:
    """Imports asyncio without ssl. The daemon has no network, and OpenSSL takes 4 MiB."""
    import_without("asyncio", ["ssl"], as_missing=True)
