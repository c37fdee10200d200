"""A short cut through the headers of a build's images, which differ in a few bytes only.

Parsing a header costs more than all else that is checked in a small file. So a file whose bytes,
up to its first chunk index, equal those of a parsed one takes that header, with its own varying
attributes and time. Checksums and addresses differ too: their places are learnt from files that
were parsed and found equal. Only files that match the manifest's checksum come this way.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from factory.conformance.header import Header, read_header
from factory.conformance.pixels import Storage
from factory.methods.arrays import Bool, UInt8

_CHUNK_INDEX = b"TREE\x01"


@dataclass
class _Parsed:
    head: UInt8
    header: Header
    digest: bytes
    places: dict[str, slice]
    free: Bool
    storage: Storage

    def header_of(self, head: bytes) -> Header:
        texts = {key: head[place].decode() for key, place in self.places.items() if key != "time"}
        time = np.frombuffer(head[self.places["time"]], self.header.axes["time"].dtype)
        return replace(
            self.header,
            attributes={**self.header.attributes, **texts},
            axes={**self.header.axes, "time": time},
        )


@dataclass
class Twins:
    varying: Collection[str]
    _parsed: dict[int, _Parsed] = field(default_factory=dict)

    def read(self, path: Path, content: bytes | None) -> tuple[Header, bytes, Storage]:
        """A file's header, its digest and its storage. `content` is given if it is unaltered."""
        head = (content or b"").partition(_CHUNK_INDEX)[0]
        values, known = np.frombuffer(head, np.uint8), self._parsed.get(len(head))
        if known and not ((values != known.head) & ~known.free).any():
            return known.header_of(head), known.digest, known.storage
        header = read_header(path)
        digest, storage = header.digest(self.varying), Storage()
        if places := self._places(head, header):
            free = np.zeros(len(head), bool)
            for place in places.values():
                free[place] = True
            if known and (known.digest, known.places) == (digest, places):
                free |= known.free | (values != known.head)
            self._parsed[len(head)] = _Parsed(values, header, digest, places, free, storage)
        return header, digest, storage

    def _places(self, head: bytes, header: Header) -> dict[str, slice] | None:
        """Where each varying value is stored; None if that cannot be told."""
        if header.is_series or "time" not in header.axes:
            return None
        values = {k: str(v).encode() for k, v in header.attributes.items() if k in self.varying}
        places = {}
        for key, value in (values | {"time": header.axes["time"].tobytes()}).items():
            # A text may equal another attribute's; its own copy is the first after its name.
            repeated = head.count(value) > 1
            start = head.find(value, head.find(key.encode() + b"\0") if repeated else 0)
            if start < 0 or (repeated and key == "time"):
                return None
            places[key] = slice(start, start + len(value))
        return places
