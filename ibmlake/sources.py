"""Notes what the package's own files held when it was imported."""

import hashlib
from pathlib import Path


def digest() -> str:
    found = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        found.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return found.hexdigest()[:16]


AT_IMPORT = digest()
