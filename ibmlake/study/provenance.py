"""Which code made a result."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import ibmlake


@cache
def source_digest() -> str:
    """Tells apart two states of the code, also under one version number."""
    digest = hashlib.sha256()
    for source in sorted(Path(ibmlake.__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def versions() -> dict[str, str]:
    libraries = {
        name: metadata.version(name) for name in ("mesa", "numba", "numpy", "scipy", "pandas")
    }
    package = {"ibmlake": ibmlake.__version__, "source": source_digest()}
    return {**package, "python": platform.python_version(), **libraries}
