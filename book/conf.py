"""Sphinx's settings. Build with `make book`, which first gathers the sources."""

from book.notebooks import DOWNLOADS
from qtools import __version__

project = "qtools"
author = "The qtools developers"
release = __version__
language = "en"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx-mathjax-offline", "book.extension"]
exclude_patterns = [DOWNLOADS]

nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # computed conclusions hold maths
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
myst_enable_extensions = ["amsmath", "deflist", "dollarmath"]
myst_dmath_double_inline = True  # JupyterLab displays $$...$$ inside a paragraph too
myst_heading_anchors = 4
highlight_language = "text"

default_role = "code"  # docstrings mark names with single backticks
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 90
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_title = "qtools: flow control, recomputed"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = ["book.js"]
html_context = {"default_mode": "auto"}
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # summaries are fetched, which a page opened from a disk may not
html_theme_options = {
    "navbar_persistent": [],  # the sidebar has the search box
    "use_download_button": False,
    "use_fullscreen_button": False,
}
