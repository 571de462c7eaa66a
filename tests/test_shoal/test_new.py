import re
import tomllib
from pathlib import Path

import pytest

import odes
from shoal import Scenario

pytestmark = pytest.mark.filterwarnings("ignore::odes.ModelWarning")


@pytest.mark.parametrize("name", odes.models.CATALOGUE)
def test_the_template_holds_the_preset_and_its_comments_are_true(cli, name):
    text = cli("new", name, json=False).stdout
    assert Path(f"{name}.toml").read_text("utf-8") == text
    model = odes.models.get(name)
    assert Scenario.load(f"{name}.toml").problem().parameters == odes.Problem(model).parameters

    uncommented = re.sub(r"(?m)^# (\[|\w+ = )", r"\1", re.sub(r"(?m)^(model|preset) .*", "", text))
    own = Scenario(tomllib.loads(uncommented)).with_changes({"mesh.cells": 4}).problem()
    assert own.model.rates == model.rates
    assert set(own.diffusion) == set(model.states)


def test_a_name_of_ones_own_with_changes_runs(cli):
    cli("new", "my pond", "--model", "logistic", "--set", "K=7", "--set", "time.end=50")
    assert "# carrying capacity" in Path("my pond.toml").read_text()
    assert cli("run", "my pond.toml").data["series"]["N"][-1] == pytest.approx(7)


def test_a_bundled_scenario_is_copied_with_its_data(cli):
    copy = Scenario.load(cli("new", "lake_reserve", "--out", "work").data["path"])
    assert all(path.is_relative_to("work") for path in copy.inputs.values())
    assert copy.hashes() == Scenario.load("lake_reserve").hashes()


def test_an_edited_file_is_not_overwritten(cli):
    Path("logistic.toml").write_text("# mine")
    assert cli("new", "logistic").code == 2
    assert Path("logistic.toml").read_text() == "# mine"


def test_a_misspelt_model_is_not_taken_for_a_new_name(cli):
    assert "Did you mean 'logistic'?" in cli("new", "logistc").data["error"]
