"""The Jinja environment, and the filters that turn values into Modelica."""

import html
from functools import cache
from pathlib import Path

import jinja2

from modgen._generate.problem.naming import element_names
from modgen._generate.render.expressions import escaped, literal
from modgen._generate.render.wrapping import wrap_lines
from modgen._system import printer


def render(template: str, **context: object) -> str:
    return wrap_lines(environment().get_template(template).render(context))


@cache
def environment() -> jinja2.Environment:
    package = Path(__file__).parents[2]
    result = jinja2.Environment(
        # A wheel holds the templates inside the package, and a checkout beside it.
        loader=jinja2.FileSystemLoader([package / "templates", package.parent / "templates"]),
        autoescape=jinja2.select_autoescape(["html.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    result.filters |= {
        "number": printer.number,
        "string": lambda text: f'"{escaped(text)}"',
        "html": lambda text: escaped(html.escape(text, quote=False)),
        "dims": lambda shape: f"[{','.join(map(str, shape))}]" if shape else "",
        # omc takes sample() and hold() of scalars only.
        "subscripts": lambda shape: element_names("", shape),
        "literal": literal,
        "kind": lambda statement: type(statement).__name__,
        # Jinja's own filter also takes some characters within strings for the ends of lines.
        "indented": lambda text: "\n".join(line and f"  {line}" for line in text.split("\n")),
    }
    return result
