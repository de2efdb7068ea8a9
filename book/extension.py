"""Three changes to Sphinx's pages: folded solutions, tables for phones, and the models' fields."""

from typing import Any

from docutils import nodes
from pydantic import BaseModel
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

_LONG_ROW = 90  # characters; a phone cannot show that much side by side


def fold_solutions(app: Sphinx, doctree: nodes.document) -> None:
    """Fold each section headed "Solution", as JupyterLab does with that collapsed heading."""
    for section in list(doctree.findall(nodes.section)):
        title, *body = section.children
        if title.astext() == "Solution":
            opening = '<details class="solution"><summary>Solution</summary>'
            ends = [nodes.raw("", html, format="html") for html in (opening, "</details>")]
            section.replace_self(nodes.container("", ends[0], *body, ends[1]))


def label_long_rows(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Give the cells of a table of prose their columns' names, for book.css to stack them."""
    for table in doctree.findall(nodes.table):
        head, *rows = table.findall(nodes.row)
        if len(head) in range(3, 7) and any(
            sum(len(c.astext()) for c in row) > _LONG_ROW for row in rows
        ):
            table["classes"].append("stacked")
            for row in rows:
                for name, cell in zip(head, row, strict=True):
                    if cell.astext():
                        cell.insert(0, nodes.inline("", name.astext(), classes=["column-name"]))


def list_fields(
    app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list[str]
) -> None:
    """End a model's docstring with its fields, which its signature would bury in validators."""
    if not (isinstance(obj, type) and issubclass(obj, BaseModel)):
        return
    fields = {field.alias or key: field for key, field in obj.model_fields.items()}
    required = [f"`{key}`" for key, field in fields.items() if field.is_required()]
    optional = [
        f"`{key}={field.default!r}`" if isinstance(field.default, str | int | float) else f"`{key}`"
        for key, field in fields.items()
        if not field.is_required()
    ]
    for heading, names in {"Required fields": required, "Optional fields": optional}.items():
        if names:
            lines += ["", f":{heading}: {', '.join(names)}", ""]


def hide_model_signature(app: Sphinx, what: str, name: str, obj: Any, *_: Any) -> Any:
    return ("", None) if isinstance(obj, type) and issubclass(obj, BaseModel) else None


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_lexer("csv", TextLexer)
    app.extensions["sphinx-mathjax-offline"].parallel_read_safe = True  # it only copies files
    app.connect("doctree-read", fold_solutions, priority=100)  # before the contents are collected
    app.connect("doctree-resolved", label_long_rows)
    app.connect("autodoc-process-docstring", list_fields)
    app.connect("autodoc-process-signature", hide_model_signature)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
