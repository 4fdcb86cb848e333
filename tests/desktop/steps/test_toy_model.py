import pytest

from support import toy_model
from support.studies import pdf_text
from testtwice_desktop.jobs.runner import Job


@pytest.mark.own_worker  # which keeps the model
def test_a_model_registered_from_its_own_module_is_chosen_by_clicking_and_speaks_for_itself(
    request, reviewer, study, tmp_path
):
    toy_model.register()
    request.addfinalizer(toy_model.unregister)
    reviewer.window.jobs.submit(Job("toy", toy_model.register, (), lambda _: None))
    study.trial["change"] += 8 * (study.trial.arm == "Drug")
    reviewer.drop(study.write())
    reviewer.step("Outcome")
    reviewer.press("Volume of a cube")

    study.plan["model"] = {"type": "volume"}
    assert reviewer.results == study.run()
    assert reviewer.results.verdict == "robust"
    assert list(reviewer.table("outcome")) == ["Treated", "Trial controls", "External controls"]
    reviewer.tab("model views", "About cubes")
    assert reviewer.find("cubes finding").text() == "Every cube has twelve edges."
    reviewer.export(tmp_path / "cubes.pdf")
    assert "Each volume is turned into the edge of a cube." in pdf_text(tmp_path / "cubes.pdf")
