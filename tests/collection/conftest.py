import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[2]


class Checkout:
    """A copy of the package and its data, with only the notebooks that a test adds."""

    def __init__(self, root):
        self.root = root
        for folder in ("qtools", "data"):
            shutil.copytree(ROOT / folder, root / folder)
        self.environment = {**os.environ, "PYTHONPATH": str(root)}

    def copy(self, exhibit_id):
        (source,) = ROOT.glob(f"notebooks/*/{exhibit_id}_*.ipynb")
        target = self.root / source.relative_to(ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        return Path(shutil.copy(source, target))

    def add(self, exhibit_id, code, parameters=""):
        cells = [
            nbformat.v4.new_markdown_cell(f"# Title of {exhibit_id}\nIt shows $x^2$."),
            nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}),
            nbformat.v4.new_code_cell(code),
        ]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        path = self.root / "notebooks" / "five_node" / f"{exhibit_id}_test.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
        return path

    def start(self, module, *arguments, python=()):
        return subprocess.Popen(
            [sys.executable, *python, "-m", module, *map(str, arguments)],
            cwd=self.root,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, module, *arguments, python=()):
        """The exit status and all that was printed."""
        process = self.start(module, *arguments, python=python)
        printed, _ = process.communicate(timeout=600)
        return process.returncode, printed


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)
