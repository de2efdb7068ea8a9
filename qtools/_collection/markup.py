"""A notebook's cells as HTML that needs no script and no network. Maths becomes MathML."""

import base64
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from latex2mathml.converter import convert
from markupsafe import Markup, escape
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from qtools._collection.links import page_name


class _MathMLRenderer(IPythonRenderer):
    def link(self, text: str, url: str, title: str | None = None) -> str:
        """Leave a link to a notebook or to the manual open, for `links.link_pages` to make."""
        if name := page_name(url):
            return f'<a data-page="{escape(unquote(name))}">{text}</a>'
        return super().link(text, url, title)

    def inline_math(self, body: str) -> str:
        return _mathml(body, "inline")

    def block_math(self, body: str) -> str:
        return f'<span class="equation">{_mathml(body, "block")}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")


def _mathml(latex: str, display: str) -> str:
    try:
        return convert(latex, display=display)
    except Exception:  # the converter's errors share no base; faulty maths must not stop a run
        return f'<code class="bad-maths">{escape(latex)}</code>'


def markdown_html(text: str, folder: Path | None = None) -> Markup:
    """Pictures that lie in `folder` are embedded, so that the page stands alone."""
    renderer = _MathMLRenderer(
        escape=False, exclude_anchor_links=True, embed_images=bool(folder), path=str(folder or "")
    )
    return Markup(MarkdownWithMath(renderer=renderer).render(text))


def cell_html(cell: NotebookNode, folder: Path) -> Markup:
    """Prose as it is; code folded away above its outputs."""
    if cell.cell_type != "code":
        return markdown_html(cell.source, folder)
    code = highlight(cell.source, PythonLexer(), HtmlFormatter(noclasses=True, nobackground=True))
    outputs = "".join(f'<div class="output">{_output_html(out)}</div>' for out in cell.outputs)
    return Markup(f'<details class="code"><summary>Code</summary>{code}</details>{outputs}')


def fold_solutions(cells: list[NotebookNode], pieces: list[Markup | None]) -> None:
    """Fold the `pieces` made of the cells under a heading that JupyterLab shows collapsed."""
    for start, cell in enumerate(cells):
        if cell.metadata.get("jp-MarkdownHeadingCollapsed"):
            headings = (
                number
                for number, later in enumerate(cells[start + 1 :], start + 1)
                if later.cell_type == "markdown" and later.source.startswith("#")
            )
            last = next(headings, len(cells)) - 1
            title, _, rest = cell.source.lstrip("# ").partition("\n")
            opening = Markup('<details class="solution"><summary>{}</summary>').format(title)
            pieces[start] = opening + markdown_html(rest)
            pieces[last] = (pieces[last] or Markup()) + Markup("</details>")


def _output_html(output: Any) -> str:
    if output.output_type == "error":
        return Markup('<pre class="failure">{}</pre>').format("\n".join(output.traceback))
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        image = base64.b64encode(base64.b64decode(data["image/png"])).decode()
        alt = escape(data.get("text/plain", "figure").strip("<>"))
        width = output.get("metadata", {}).get("image/png", {}).get("width")
        size = f' width="{int(width)}"' if width else ""
        return f'<img src="data:image/png;base64,{image}" alt="{alt}"{size}>'
    if "text/markdown" in data and "text/html" not in data:
        return markdown_html(data["text/markdown"])
    return data.get("text/html") or f"<pre>{escape(data.get('text/plain', ''))}</pre>"
