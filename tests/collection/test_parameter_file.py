"""`qtools run -f FILE`."""

import pytest

from qtools._cli import exhibits

TEXT = "# settings\nprecision: 5e-2\nbuffers:\n  - 2\n  - 3\nservice_times: [1e0, 2]\nseed: 4\n"
BOMB = "a: &a [1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n"
    for old, new in zip("abcdefghi", "bcdefghij", strict=True)
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_sets_parameters_and_the_command_line_overrides_it(
    cli, tmp_path, monkeypatch, encoding
):
    planned = []
    monkeypatch.setattr(exhibits, "_run", lambda jobs, *_, **__: planned.extend(jobs))
    (tmp_path / "p.yaml").write_text(TEXT, encoding=encoding, newline="\r\n")
    assert cli("run", "boxma-fig-5", "-f", "p.yaml", "-p", "seed=5").status == 0
    expected = {"precision": 0.05, "buffers": [2, 3], "service_times": [1, 2], "seed": 5}
    assert [job.changes for job in planned] == [expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead: 2", "Did you mean 'seed'?"),
        ("seed: many", "should be a number"),
        ("seed: 2026-01-01", "should be a number"),
        ("", "p.yaml: should hold one NAME: VALUE a line"),
        ("seed=2", "p.yaml: should hold one NAME: VALUE a line"),
        ("seed: 1\nseed: 2", "p.yaml: line 2: seed is given twice"),
        ("seed: 1\nbuffers: [1, 2", "p.yaml: line 2 cannot be read as YAML"),
        ("seed: !!python/name:os.getcwd", "cannot be read as YAML"),
        ("seed: !!set {1}", "is not a number"),
        pytest.param(BOMB, "more than 1,000,000 values", id="aliases"),
        (None, "p.yaml: cannot be read"),
    ],
)
def test_a_bad_file_is_explained(cli, tmp_path, text, message):
    if text is not None:
        (tmp_path / "p.yaml").write_text(text)
    outcome = cli("run", "boxma-fig-5", "-f", "p.yaml")
    assert outcome.status == 2
    assert message in outcome.err
