"""The docstrings under a model's fields, as the descriptions in its JSON schema.

Pydantic can read them when a model is defined, but then every command starts a fifth later.
"""

import ast
import inspect
import textwrap
from contextlib import suppress
from itertools import pairwise


def field_docstrings(model: type) -> dict[str, str]:
    """The text under each field of a class and its bases. A class without source has none."""
    found = {}
    for base in reversed(model.__mro__):
        with suppress(OSError, TypeError):
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
            for pair in pairwise(getattr(definition, "body", ())):
                match pair:
                    case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = inspect.cleandoc(text)
    return found
