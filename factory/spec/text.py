"""Text as editors save it, and limits on what a YAML file may expand to."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

MAX_YAML_NODES, MAX_YAML_DEPTH = 100_000, 50
YAML_SUFFIXES = (".yaml", ".yml")
FAST_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}


def decode(content: bytes, encoding: str | None = None) -> str:
    """A file's text, by its byte-order mark or `encoding`, else UTF-16, UTF-8 or Windows-1252.

    Lines end in LF.
    """
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise UnicodeError("it holds binary data")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def decode_yaml(content: bytes) -> tuple[str, int | None]:
    """A YAML file's text, and the first line, comment lines aside, that is read by a guess.

    Only the bytes that are not UTF-8 are guessed, so that a stray one garbles nothing around it.
    """
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\0" in content[:2] or any(content.startswith(marks) for marks in _MARKS):
        return decode(content), None
    text = content.decode("utf-8", "surrogateescape")
    lines = enumerate(re.split(r"\r\n?|\n", text), 1)
    guessed = (n for n, line in lines if _STRAY_BYTE.search(line) and line.lstrip()[0] != "#")
    return decode(_STRAY_BYTE.sub(_as_windows_1252, text).encode()), next(guessed, None)


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"" else value


def yaml_files(folder: Path, pattern: str = "*") -> list[Path]:
    named = (file for file in folder.glob(pattern) if file.suffix.lower() in YAML_SUFFIXES)
    return sorted(file for file in named if file.is_file())


def refuse_runaway_yaml(text: str, loader: Any = FAST_LOADER) -> None:
    """Raise ValueError for nesting or aliases beyond any real file, without expanding them."""
    anchored: dict[str, int] = {}
    open_nodes: list[tuple[str | None, int]] = []
    nodes = 0
    for event in yaml.parse(text, loader):
        if isinstance(event, yaml.AliasEvent):
            recursive = any(anchor == event.anchor for anchor, _ in open_nodes)
            nodes += MAX_YAML_NODES if recursive else anchored.get(event.anchor or "", 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, nodes))
            nodes += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_nodes.pop()
            anchored[anchor or ""] = nodes - before
        elif isinstance(event, yaml.ScalarEvent):
            nodes += 1
        if nodes > MAX_YAML_NODES or len(open_nodes) > MAX_YAML_DEPTH:
            limits = f"{MAX_YAML_NODES:,} values or {MAX_YAML_DEPTH} levels"
            raise ValueError(f"it expands to over {limits}")
