"""The key of a piece of work: a hash of its settings, its inputs and the code that does it."""

import hashlib

import numpy as np

from factory.core.kernels import source_digest

_CODE = ("core", "spec", "methods", "io", "retrieval", "engine", "steps")


def key_of(*parts: object) -> str:
    """The hash of some arrays, and of objects whose repr says all there is to know about them."""
    digest = hashlib.sha256(source_digest(_CODE).encode())
    for part in parts:
        content = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()[:32]
