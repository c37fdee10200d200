"""The recipe that a build has stored."""

from contextlib import suppress
from pathlib import Path

import yaml

from factory.spec.screening import first_fault
from factory.spec.shipped import CONF
from factory.spec.text import FAST_LOADER
from factory.spec.validate import Draft, validate


def read_stored(path: Path, is_as_written: bool) -> Draft:
    """A build writes its recipe out whole, so as a rule only an edited one needs Hydra."""
    with suppress(OSError, TypeError, ValueError, yaml.YAMLError):
        text = path.read_text(encoding="utf-8")
        is_plain = "${" not in text and "???" not in text
        if is_as_written and is_plain and not first_fault(path, text, foreign=True):
            content = yaml.load(text, FAST_LOADER)
            if _is_whole(content) and not (draft := validate(content)).faults:
                return draft
    from factory.spec.compose import compose  # slow to import

    return compose([f"recipe={path}"])


def _is_whole(content: object) -> bool:
    """Whether it has a name and all the keys that every recipe starts from."""
    start = yaml.load((CONF / "factory_defaults.yaml").read_bytes(), FAST_LOADER)
    return (
        isinstance(content, dict)
        and "name" in content
        and all(set(own) <= set(content.get(key) or ()) for key, own in start.items())
    )
