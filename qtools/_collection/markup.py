"""A notebook's cells as HTML that needs no script and no network. Maths becomes MathML."""

import base64
import re
from typing import Any

from latex2mathml.converter import convert
from markupsafe import Markup, escape
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer


class _MathMLRenderer(IPythonRenderer):
    def link(self, text: str, url: str, title: str | None = None) -> str:
        """Point a link to an exhibit at its card, since a run may leave out its page.

        The report has nothing for other local files, so their links become text.
        """
        if exhibit := re.fullmatch(
            r"(?:[\w.]+/)*([a-z-]+-(?:fig|table|sec)-[\w.]+?)_\w+\.ipynb", url
        ):
            url = f"index.html#{exhibit[1]}"
        elif re.fullmatch(r"[^:]+\.(md|ipynb)(#.*)?", url):
            return text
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


def _markdown_html(text: str) -> Markup:
    renderer = _MathMLRenderer(escape=False, exclude_anchor_links=True)
    return Markup(MarkdownWithMath(renderer=renderer).render(text))


def cell_html(cell: NotebookNode) -> Markup:
    """Prose as it is; code folded away above its outputs."""
    if cell.cell_type != "code":
        return _markdown_html(cell.source)
    code = highlight(cell.source, PythonLexer(), HtmlFormatter(noclasses=True, nobackground=True))
    outputs = "".join(f'<div class="output">{_output_html(out)}</div>' for out in cell.outputs)
    return Markup(f'<details class="code"><summary>Code</summary>{code}</details>{outputs}')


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
        return _markdown_html(data["text/markdown"])
    return data.get("text/html") or f"<pre>{escape(data.get('text/plain', ''))}</pre>"
