"""Self-contained HTML pages. Every value is escaped, and nothing is loaded from elsewhere."""

import base64
from importlib.metadata import version

import jinja2


def render(template: str, **values: object) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    prefix = "data:image/png;base64,"
    environment.filters["png"] = lambda data: prefix + base64.b64encode(data).decode()
    page = environment.get_template(template).render(version=version("smfactory"), **values)
    return page.encode(errors="replace")
