import os
import pickle
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import BRIEF, CLINICS, EMBEDDED, MEANS, REPOSITORY, assert_conjugate, visits

import stanwvo


def test_the_public_names_stay_as_released():
    def public(thing):
        return " ".join(name for name in dir(thing) if not name.startswith("_"))

    errors = "CheckError QuestionError RefusedError StaleError StanwvoError StanwvoWarning"
    assert public(stanwvo) == f"Belief {errors} fit load merge sync"
    assert public(stanwvo.Belief) == "draws info path predict summary to_arviz undo update"


def test_update_and_merge_give_the_posterior_of_all_the_data(belief):
    later, elsewhere = visits(1, {"Airport": 1.0, "--force": 0.0}), visits(2, {"Zoo": -2.0, "Airport": 1.0})
    belief = belief.update(later, **EMBEDDED)
    assert_conjugate(belief.summary(), visits(0), later)

    stanwvo.fit("visits.stan", elsewhere, "other.wvo", like=belief, **BRIEF)
    merged = stanwvo.merge([belief, "other.wvo"], "all.wvo", **EMBEDDED)
    assert_conjugate(merged.summary(), visits(0), later, elsewhere)
    assert merged.info()["virtual"]["weight"] == 140


def test_an_object_is_stale_until_its_belief_is_back(belief):
    before = belief.summary()
    updated = belief.update(visits(1), **EMBEDDED)
    for use in (
        belief.summary,
        belief.info,
        belief.draws,
        belief.to_arviz,
        belief.undo,
        lambda: belief.update(visits(2)),
        lambda: belief.predict(visits(2)),
        lambda: stanwvo.merge([belief, updated], "all.wvo"),
        lambda: stanwvo.fit("visits.stan", visits(2), "other.wvo", like=belief),
    ):
        with pytest.raises(stanwvo.StaleError, match=r"stanwvo\.load"):
            use()
    assert "stale" in repr(belief)
    assert "has changed" in belief._repr_html_()
    assert "<table" not in belief._repr_html_()

    assert updated.undo().summary().equals(before)
    assert belief.summary().equals(before)
    with pytest.raises(stanwvo.StaleError):
        updated.summary()

    assert belief.undo(forget=True).summary().equals(before)
    with pytest.raises(stanwvo.RefusedError):
        belief.undo()


def test_a_new_fit_with_as_many_steps_makes_an_object_stale(belief):
    with pytest.warns(stanwvo.StanwvoWarning, match="undo"):
        stanwvo.fit("visits.stan", visits(1), **BRIEF)
    with pytest.raises(stanwvo.StaleError):
        belief.summary()


def test_an_object_outlasts_a_branch_a_pickle_and_a_chdir_but_not_its_directory(belief):
    branch = belief.update(visits(1), "branch.wvo", discount=0.5, **EMBEDDED)
    os.chdir(branch.path)
    assert pickle.loads(pickle.dumps(belief)).info()["virtual"]["weight"] == 60
    assert branch.info()["virtual"]["weight"] == 90
    shutil.rmtree(belief.path)
    with pytest.raises(stanwvo.StaleError, match="moved or deleted"):
        belief.summary()


def test_an_update_that_another_command_overtakes_says_so(belief):
    visits(1).to_csv("theirs.csv", index=False)
    visits(2).to_csv("ours.csv", index=False)

    class Overtaken:  # the path is asked for after the belief was found current
        def __fspath__(self):
            subprocess.run(["stanwvo", "update", "visits.wvo", "theirs.csv", "-q", "--engine=embedded"], check=True)
            return "ours.csv"

    with pytest.warns(stanwvo.StanwvoWarning, match="another command changed"):
        assert_conjugate(belief.update(Overtaken(), **EMBEDDED).summary(), visits(0), visits(1), visits(2))


def test_paths_that_look_like_flags_stay_paths():
    Path("--help.stan").write_text(MEANS)
    Path("-o").write_text("y\n0.5\n1.5\n")
    Path("--c, d").write_text("seed: 7\n")
    belief = stanwvo.fit("--help.stan", "-o", config="--c, d", **BRIEF)
    assert belief.path == Path.cwd() / "--help.wvo"
    assert belief.update({"y": [2.5]}, "-q", **EMBEDDED).info() == stanwvo.load("-q").info()
    assert belief.info()["settings"]["seed"] == 7


def test_the_page_for_a_notebook_keeps_text_as_text(belief):
    page = stanwvo.load(belief.path.rename("<i>.wvo"))._repr_html_()
    assert "level[&lt;b&gt;North&lt;/b&gt; &amp; co]" in page
    assert "&lt;i&gt;.wvo" in page
    assert "<i>" not in page
    assert page.count("<tr>") == 1 + len(CLINICS)


def test_a_summary_is_held_once_the_question_is_answered_and_all_that_rests_on_it_says_so():
    Path("centred.stan").write_text("""
        data { int N; vector[N] x; vector[N] y; }
        transformed data { real centre = log_sum_exp(x); }
        parameters { real b; }
        model { y ~ normal(b * (x - centre), 1); }
        generated quantities { real at_zero = -b * centre; }""")
    x, y = np.random.default_rng(0).normal(size=(2, 61))
    belief = stanwvo.fit("centred.stan", {"x": x[:31], "y": y[:31]}, **BRIEF)
    with pytest.raises(stanwvo.QuestionError) as raised:
        belief.update({"x": x[31:], "y": y[31:]}, **EMBEDDED)
    asked = pickle.loads(pickle.dumps(raised.value))
    (choice,) = asked.answers
    assert (asked.code, choice["word"]) == ("summary", "hold")
    assert f'pass answer={{"{choice["key"]}": "hold"}}' in asked.hint
    assert "--" not in asked.hint

    belief = belief.update({"x": x[31:], "y": y[31:]}, answer={choice["key"]: "hold"}, **EMBEDDED)
    centred = x - np.log(np.exp(x[:31]).sum())
    squares = centred @ centred  # b is normal about its least-squares value, with the variance 1 / squares
    assert belief.summary().loc["b", "mean"] == pytest.approx(centred @ y / squares, abs=0.15 / np.sqrt(squares))
    assert "log_sum_exp(x)" in repr(belief)
    assert f"Accuracy: {belief.info()['accuracy']}" in belief._repr_html_()
    assert list(belief.summary()["caveat"]) == ["", "uses the held log_sum_exp(x)"]
    assert "at_zero *" in belief._repr_html_()
    with pytest.warns(stanwvo.StanwvoWarning, match="at_zero uses the held"):
        belief.draws()
    assert list(belief.draws("b")) == ["b"]


def test_undo_goes_back_to_a_step(belief):
    later = belief.update(visits(1), **EMBEDDED).update(visits(2), **EMBEDDED).update(visits(3), **EMBEDDED)
    assert_conjugate(later.undo(to=2).summary(), visits(0), visits(1))


def test_what_rests_on_the_end_of_a_series_is_marked():
    Path("walk.stan").write_text("""
        data { int T; vector[T] y; }
        parameters { real r; }
        model { r ~ std_normal(); for (t in 2:T) y[t] ~ normal(r * y[t - 1], 1); }
        generated quantities { real next = r * y[T]; }""")
    belief = stanwvo.fit("walk.stan", {"y": np.random.default_rng(0).normal(size=30)}, **BRIEF)
    assert list(belief.summary()["caveat"]) == ["", "uses the last rows of the series"]


def test_beliefs_of_earlier_releases_open():
    manifests = sorted(REPOSITORY.glob("testdata/**/belief.yaml"))
    assert manifests
    for manifest in manifests[:3]:
        belief = stanwvo.load(manifest.parent)
        assert belief.summary()["sd"].max() > 0
        assert "check passed" in belief._repr_html_()
