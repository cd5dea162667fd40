import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import BRIEF, EMBEDDED, REPOSITORY

import stanwvo
from stanwvo import _options


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("fit", _options.FitOptions),
        ("sync", _options.SyncOptions),
        ("update", _options.UpdateOptions),
        ("merge", _options.MergeOptions),
        ("predict", _options.PredictOptions),
    ],
)
def test_each_flag_is_a_keyword(command, options):
    usage = subprocess.check_output(["stanwvo", command, "--help"], text=True)
    flags = {flag.replace("-", "_") for flag in re.findall(r"^   --([a-z-]+)", usage, re.MULTILINE)}
    assert flags - {"output", "summary"} == options.__annotations__.keys() - _options._CONFIG_KEYS.keys()


def test_each_config_key_in_the_manual_is_a_keyword():
    table = (REPOSITORY / "docs/commands.md").read_text().split("| Other key |")[1].split("\n\n")[0]
    keys = {key.replace("-", "_") for key in re.findall(r"^\| `([a-z-]+)`", table, re.MULTILINE)}
    assert keys == set(_options._CONFIG_KEYS.values())


def test_keywords_reach_the_executable():
    Path("config.yaml").write_text("seed: 5\nmetric: dense_e\noutput: elsewhere.wvo\n")
    options = {"seed": np.int64(9), "adapt_delta": 0.8 + 2**-40, "force": False, "size": None, "init": {"mu": 0.5}}
    belief = stanwvo.fit("means.stan", {"y": [1]}, config="config.yaml", rows="N", log_lik="none", **BRIEF | options)
    settings = belief.info()["settings"]
    assert (settings["seed"], settings["adapt-delta"], settings["metric"]) == (9, 0.8 + 2**-40, "dense_e")
    assert not Path("elsewhere.wvo").exists()


@pytest.mark.parametrize(
    ("options", "kind", "complaint"),
    [
        ({"iter_warmpu": 5}, TypeError, "did you mean 'iter_warmup'"),
        ({"discount": 0.5}, TypeError, r"fit\(\) got an unexpected keyword argument 'discount'"),
        ({"chains": [4]}, TypeError, "chains cannot be a list"),
        ({"levels": {"y": {"a", "b"}}}, TypeError, "no order"),
        ({"draws": {"mu": [1.0]}}, TypeError, "a cmdstanpy fit"),
        ({"answer": "totals=new"}, TypeError, "answer must be a dict"),
        ({"answer": {"totals": "old"}}, stanwvo.RefusedError, "must be new or running"),
        ({"draws": []}, ValueError, "no files"),
        ({"adapt_delta": 95}, stanwvo.RefusedError, "adapt-delta is 95"),
        ({"force": "no"}, stanwvo.RefusedError, "force"),
        ({"groups": ["nu", "xi"]}, stanwvo.RefusedError, "nu"),
        ({"rows": [["N", "M"]]}, stanwvo.RefusedError, r"\bM\b"),
        ({"init": {"mu": [1, 2]}}, stanwvo.RefusedError, "^init: mu"),
    ],
)
def test_a_bad_keyword_is_named(options, kind, complaint):
    with pytest.raises(kind, match=complaint):
        stanwvo.fit("means.stan", {"y": [1.0]}, **EMBEDDED, **options)
    assert not Path("means.wvo").exists()
