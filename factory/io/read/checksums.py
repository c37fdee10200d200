"""Verifying a file against the checksum that its provider published. SVR table 2."""

import hashlib
import re
import zlib
from collections.abc import Callable
from pathlib import Path

from factory.errors import InputError
from factory.spec.sensor import Checksum

_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_IN_XML = re.compile(r"<(?:\w+:)?checksum(?:value)?\b[^>]*>\s*([0-9a-f]+)\s*<", re.IGNORECASE)


def cksum(content: bytes) -> int:
    """The POSIX CRC: zlib's polynomial with the bits mirrored, and the length appended."""
    length = len(content).to_bytes((len(content).bit_length() + 7) // 8, "little")
    crc = zlib.crc32(content.translate(_MIRRORED), 2**32 - 1)
    crc = zlib.crc32(length.translate(_MIRRORED), crc)
    return int(f"{crc:032b}"[::-1], 2)


def _spellings(crc: int) -> tuple[str, ...]:
    return str(crc), f"{crc:08x}"


DIGESTS: dict[str, Callable[[bytes], tuple[str, ...]]] = {
    "cksum": lambda content: _spellings(cksum(content)),
    "crc32": lambda content: _spellings(zlib.crc32(content)),
    "md5": lambda content: (hashlib.md5(content, usedforsecurity=False).hexdigest(),),
    "sha256": lambda content: (hashlib.sha256(content).hexdigest(),),
}


def verify(path: Path, declared: Checksum) -> bool:
    """Verify a file, and return whether it had a checksum. A mismatch is an error."""
    beside = path.with_name(path.name + declared.suffix)
    if not beside.exists():
        if not declared.required:
            return False
        raise InputError(
            f"{path}: its checksum file {beside.name} is missing. "
            "Fetch it, or set the sensor's source.checksum.required=false."
        )
    compare(path, beside, declared)
    return True


def compare(path: Path, beside: Path, declared: Checksum) -> None:
    """Raise an InputError unless a file has the checksum that the file `beside` states."""
    text = beside.read_text("utf-8-sig", errors="replace")
    stated = _IN_XML.search(text) or re.match(r"\s*([0-9a-fA-F]+)\b", text)
    if not stated:
        raise InputError(f"{beside}: it holds no checksum. Fetch it again.")
    found = DIGESTS[declared.algorithm](path.read_bytes())
    if stated[1].lower() not in found:
        raise InputError(
            f"{path}: its {declared.algorithm} checksum is {found[0]}, but {beside.name} says "
            f"{stated[1]}. The file is damaged: fetch it again."
        )
