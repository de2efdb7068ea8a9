import re
import tomllib
from itertools import chain
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import qtools as qt

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LOCK = (ROOT / "requirements.lock").read_text()


def test_conda_environment_lists_the_dependencies():
    *listed, _pip, _project = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert listed == [f"python{PROJECT['requires-python']}", *PROJECT["dependencies"]]


def test_lock_satisfies_the_dependencies():
    locked = dict(re.findall(r"^(\S+)==(\S+)", LOCK, re.MULTILINE))
    extras = PROJECT["optional-dependencies"]
    installed = [extras[name] for name in ("test", "book", "dask", "topohub")]
    for text in chain(PROJECT["dependencies"], *installed):
        requirement = Requirement(text)
        assert locked[canonicalize_name(requirement.name)] in requirement.specifier


def test_lock_holds_no_address():
    assert "/" not in LOCK


def test_package_and_project_agree_on_the_version():
    assert qt.__version__ == PROJECT["version"]


def test_every_public_name_is_documented():
    from qtools import study

    for module in (qt, study):
        for name in module.__all__:
            assert getattr(module, name).__doc__, name
