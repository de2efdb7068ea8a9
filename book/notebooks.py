"""A committed notebook as a page: routine code folded, figures described, and a way to rerun it."""

import json
from typing import Any

from qtools._collection.catalogue import GUIDES, LECTURES, Entry

DOWNLOADS = "downloads"  # untouched copies of the notebooks, which Sphinx does not read


def as_page(entry: Entry) -> dict[str, Any]:
    notebook: dict[str, Any] = json.loads(entry.path.read_bytes())
    for cell in notebook["cells"]:
        if cell["cell_type"] != "code":
            continue
        if entry.group not in (GUIDES, LECTURES) and _is_routine(cell):
            cell["metadata"].setdefault("tags", []).append("hide-input")
        if description := _description(cell):
            cell["metadata"]["mystnb"] = {"image": {"alt": description}}
    closing = (
        "```{container} rerun\n"
        f"{{download}}`Download this notebook </{DOWNLOADS}/{entry.path.name}>`, open it with "
        f"`qtools lab`, or run it with `qtools run {entry.id}`.\n```"
    )
    notebook["cells"].append({"cell_type": "markdown", "metadata": {}, "source": closing})
    notebook["nbformat_minor"] = max(5, notebook["nbformat_minor"])
    for number, cell in enumerate(notebook["cells"]):
        cell["id"] = f"cell-{number}"
    return notebook


def _is_routine(cell: dict[str, Any]) -> bool:
    """Whether a cell only imports, plots, words a conclusion or checks."""
    code = "".join(cell["source"])
    if "exhibit.conclude" in code or "exhibit.check_" in code:
        return True
    solves = "qt." in code or ".solve(" in code or "study.Exhibit(" in code
    return not (solves or "parameters" in cell["metadata"].get("tags", []))


def _description(cell: dict[str, Any]) -> str | None:
    """The caption of a cell's figure, for readers who cannot see it."""
    for output in cell["outputs"]:
        if "image/png" in output.get("data", {}):
            caption = "".join(output["data"].get("text/plain", "")).strip("<>").replace("$", "")
            return caption if " " in caption else "The figure that this code draws"
    return None
