"""The key of a piece of work: a hash of its settings, its inputs and the code that does it."""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np

_PACKAGE = Path(__file__).resolve().parents[1]


def key_of(*parts: object) -> str:
    """Parts are arrays, or objects whose repr says all there is to know about them."""
    digest = hashlib.sha256(_code_version())
    for part in parts:
        content = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()[:32]


@cache
def _code_version() -> bytes:
    digest = hashlib.sha256()
    for layer in ("spec", "methods", "io", "engine"):
        for path in sorted((_PACKAGE / layer).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()
