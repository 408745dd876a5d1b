"""Which code made a result."""

import platform
import secrets
from importlib import metadata

import ibmlake
from ibmlake.sources import AT_IMPORT, digest

_MIXED = f"mixed-{secrets.token_hex(5)}"


def source_digest() -> str:
    """Tells apart two states of the code, also under one version number.

    Modules are imported when first needed. So if the files have changed since the package was, this
    process runs a mixture, which no other shares.
    """
    return AT_IMPORT if digest() == AT_IMPORT else _MIXED


def versions() -> dict[str, str]:
    libraries = {
        name: metadata.version(name) for name in ("mesa", "numba", "numpy", "scipy", "pandas")
    }
    package = {"ibmlake": ibmlake.__version__, "source": source_digest()}
    return {**package, "python": platform.python_version(), **libraries}
