"""What a user's YAML file must pass before Hydra loads it.

A foreign file is a recipe given by its path, a build's or a release's, or one that such a recipe
pulls in from its folder. Someone else may have written it, so it gets nothing from this machine.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from factory.errors import Fault
from factory.spec.references import RunawayReferenceError, is_plain, refuse_runaway_references
from factory.spec.text import FAST_LOADER, refuse_runaway_yaml

FEWER_REFERENCES = "Write the value out, or refer to a key that holds it."
_OWN_FOLDER = "Give the value on the command line, or move your own YAML into a --config-dir."
_PASTED = {
    "\N{NO-BREAK SPACE}": "Retype the no-break space there, or in the line above, as a plain one.",
    "\t": "Use spaces, not tabs.",
    "```": "Remove the ``` lines that were copied with it.",
}
_NAME = r"[^/\\:${}@\s]([^/\\:${}@]*[^/\\:${}@\s])?"
_GROUP = re.compile(rf"((optional|override) +)*/?{_NAME}(/{_NAME})*(@[\w.-]*)?")
_OPTION = re.compile(rf"{_NAME}(/{_NAME})*|\$\{{[\w@./]+\}}")


def yaml_fault(error: yaml.YAMLError, file: Path, text: str = "") -> Fault:
    if isinstance(error, yaml.MarkedYAMLError) and (mark := error.problem_mark):
        where = f"{file}, line {mark.line + 1}"
        nearby = "".join(text.split("\n")[max(mark.line - 1, 0) : mark.line + 1])
        remedies = (remedy for sign, remedy in _PASTED.items() if sign in nearby)
        problem = f"this is not valid YAML: {error.problem}."
        return Fault(where, problem, next(remedies, "Correct that line."))
    return Fault(str(file), f"this is not valid YAML: {str(error).splitlines()[0]}.", "Correct it.")


def first_fault(file: Path, text: str, foreign: bool) -> Fault | None:
    try:
        root = _parsed(text)
        if isinstance(root, yaml.ScalarNode) and root.tag != "tag:yaml.org,2002:null":
            return Fault(str(file), "it holds text, not keys and values.", "Write key: value.")
        if root is None:
            return None
        for node, problem, remedy in _reaching_out(root) if foreign else ():
            return Fault(f"{file}, line {node.start_mark.line + 1}", problem, remedy)
        refuse_runaway_references(_content(root))
    except yaml.YAMLError as error:
        return yaml_fault(error, file, text)
    except RunawayReferenceError as error:
        return Fault(f"{file}: {error.key}", f"{error}.", FEWER_REFERENCES)
    except ValueError as error:
        return Fault(str(file), f"{error}.", "Mend this file.")
    return None


def _parsed(text: str) -> yaml.Node | None:
    """The fast parser refuses a few spellings that Hydra's accepts."""
    root: yaml.Node | None
    try:
        refuse_runaway_yaml(text)
        root = yaml.compose(text, FAST_LOADER)
    except yaml.YAMLError:
        refuse_runaway_yaml(text, yaml.SafeLoader)
        root = yaml.compose(text, yaml.SafeLoader)
    return root


def _content(node: yaml.Node) -> object:
    """Keys and values with every scalar as text."""
    if isinstance(node, yaml.MappingNode):
        return {str(key.value): _content(value) for key, value in node.value}
    return list(map(_content, node.value)) if isinstance(node, yaml.SequenceNode) else node.value


def _reaching_out(node: yaml.Node) -> Iterator[tuple[yaml.Node, str, str]]:
    """Each place that asks for more than the recipe's own keys and files, and what to say."""
    rule = "a recipe given by its path, or a release's, cannot read the environment"
    if isinstance(node, yaml.ScalarNode) and not is_plain(node.value):
        problem = f"{node.value[:60]!r} calls a resolver or is nested, but {rule}."
        yield node, problem, f"Use only plain ${{key}} references. {_OWN_FOLDER}"
    for item in node.value if isinstance(node, yaml.SequenceNode) else ():
        yield from _reaching_out(item)
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if key.value == "env_copy":
            yield key, f"it has env_copy, but {rule}.", _OWN_FOLDER
        yield from _reaching_out(key)
        yield from _reaching_out(value)
        for entry in _odd_defaults(value, _GROUP) if key.value == "defaults" else ():
            problem = f"{entry.value[:60]!r} is not the name of a recipe or of a group's file."
            yield entry, problem, "Put that file beside the recipe, and give its plain name."


def _odd_defaults(node: yaml.Node, form: re.Pattern[str]) -> Iterator[yaml.ScalarNode]:
    """The entries of a defaults list that could name a file which was never screened."""
    if isinstance(node, yaml.ScalarNode):
        if node.value and (".." in node.value or not form.fullmatch(node.value)):
            yield node
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _odd_defaults(item, form)
    else:
        for group, option in node.value:
            yield from _odd_defaults(group, _GROUP)
            yield from _odd_defaults(option, _OPTION)
