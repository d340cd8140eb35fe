"""The comparison with a release's verdicts notices a change either way."""

import json

import baseline
import pytest


@pytest.mark.parametrize(
    ("before", "now", "said", "code"),
    [
        ("right", "right", "1 kept", 0),
        ("right", "inconclusive", "1 lost", 1),
        ("inconclusive", "wrong", "1 lost", 1),
        ("inconclusive", "right", "1 gained", 0),
    ],
)
def test_only_a_worse_verdict_fails(before, now, said, code, tmp_path, monkeypatch, capsys):
    missed = {} if before == "right" else {"hard 0": before}
    stored = tmp_path / "baseline.json"
    stored.write_text(json.dumps({"release": "0", "models": {"hard": 1}, "missed": missed}))
    monkeypatch.setattr(baseline, "STORED", stored)
    monkeypatch.setattr(baseline, "outcomes", lambda *_: [("hard 0", now, "")])
    assert baseline.compare(["hard"], "1/1", 1) == code
    assert said in capsys.readouterr().out
