import odes


def test_the_catalogue_lists_every_model(cli):
    assert [each["name"] for each in cli("models").data["models"]] == list(odes.models.CATALOGUE)
    assert "polluted_reserve_fixed_effort  The polluted reserve" in cli("models", json=False).stdout


def test_one_model_is_shown_whole(cli):
    shown = cli("models", "bird_predator", json=False).stdout
    for part in ["dy/dt = s*y*(1 - y/L)", "Louartassi", "death rate of birds", "q1*beta1 < 1"]:
        assert part in shown
    assert cli("models", "bird_predator").data["presets"]["coexistence"]["parameters"]["r"] == 2.1


def test_a_misspelt_model_is_refused(cli):
    done = cli("models", "logistik")
    assert done.code == 2
    assert "Did you mean 'logistic'" in done.stderr
