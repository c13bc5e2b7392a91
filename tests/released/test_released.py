"""What each release offered is still offered, and what was stored with it still gives the same numbers."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
import release

from cellwire.runner import Simulation, load_diagram
from cellwire.runner.files.releases import EARLIER, RELEASE
from cellwire.runner.files.shipped import RELEASES as FROZEN
from cellwire.runner.files.shipped import diagrams_of, listed_diagrams
from cellwire.runner.files.yaml_file import read_yaml
from cellwire.runner.graph.build import build_with_any_cell

RELEASES = sorted(folder.name for folder in Path(__file__).parent.glob("[0-9]*"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
ROOT = Path(__file__).parents[2]
CORRECTIONS = read_yaml(Path(__file__).with_name("corrections.yaml"), [])

pytestmark = pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
each_release = pytest.mark.parametrize("version", RELEASES)


def stored(version, name):
    return Path(__file__).with_name(version) / name


def recorded(version, name):
    return json.loads(stored(version, f"{name}.json").read_text(encoding="utf-8"))


@functools.cache
def arrays(version, name):
    return dict(np.load(stored(version, f"{name}.npz")))


def shipped(version, diagram):
    return diagram if version == RELEASE else f"releases/{version}/{diagram}"


def stem(diagram):
    return diagram.replace("/", "-")


def corrections(version, diagram):
    return [item for item in CORRECTIONS if version in item["releases"] and item["diagram"] == diagram]


def assert_as_released(found, version, diagram, rows=slice(None)):
    released = {
        key.split("/")[1]: values
        for key, values in arrays(version, "outputs").items()
        if key.split("/")[0] == stem(diagram)
    }
    assert released
    for name, values in released.items():
        changes = [item.get("largest_change", {}).get(name, 0) for item in corrections(version, diagram)]
        np.testing.assert_allclose(found[name], values[rows], 1e-7, 1e-9 + sum(changes), err_msg=name)


@each_release
def test_every_public_name_takes_the_arguments_that_it_took(version):
    today = release.public_names()
    for name, before in recorded(version, "names").items():
        assert name in today
        now = today[name]
        in_order = [key for key, item in before.items() if item["kind"] in POSITIONAL]
        assert [key for key, item in now.items() if item["kind"] in POSITIONAL][
            : len(in_order)
        ] == in_order, name
        for key, item in before.items():
            assert key in now, name
            assert now[key]["kind"] in (item["kind"], "POSITIONAL_OR_KEYWORD"), (name, key)
            assert item["default"] in ("required", now[key]["default"]), (name, key)
        for key in now.keys() - before.keys():
            assert now[key]["default"] != "required" or now[key]["kind"].startswith("VAR"), (name, key)


@each_release
def test_every_command_takes_the_flags_that_it_took(version):
    today, released = release.flags(), recorded(version, "flags")
    for flag, before in released.items():
        assert flag in today
        now = today[flag]
        assert now["takes_value"] == before["takes_value"], flag
        assert now["required"] <= before["required"] and now["repeats"] >= before["repeats"], flag
        assert not now["choices"] or (before["choices"] and {*before["choices"]} <= {*now["choices"]}), flag
    commands = {flag.rpartition(" ")[0] for flag in released}
    added = [flag for flag in today.keys() - released.keys() if flag.rpartition(" ")[0] in commands]
    assert [flag for flag in added if today[flag]["required"]] == []


@each_release
def test_every_block_has_the_parameters_and_ports_that_it_had(version):
    today, released = release.block_declarations(), recorded(version, "blocks")
    for name, before in released.items():
        assert name in today
        now = today[name]
        assert now.get("unit") == before.get("unit"), name
        assert before.get("default") in ("required", now.get("default")), name
        assert now.get("required", False) <= before.get("required", False), name
        assert {*before.get("choices", ())} <= {*now.get("choices", ())}, name
    for name in today.keys() - released.keys():
        if name.replace(" ", ".").partition(".")[0] in released:
            assert today[name].get("default") != "required" and not today[name].get("required"), name


@pytest.mark.parametrize(
    ("version", "diagram"), [(v, name) for v in RELEASES for name in recorded(v, "signals")]
)
@pytest.mark.parametrize("whose", ["a user's copy", "shipped"])
def test_a_diagram_gives_what_it_gave_and_goes_on_from_a_saved_state(version, diagram, whose):
    log = arrays(version, "log")
    source = shipped(version, diagram) if whose == "shipped" else stored(version, f"{stem(diagram)}.yaml")
    simulation = Simulation(source, stored(version, f"{release.CELL}.yaml"))
    assert_as_released(release.outputs_of(simulation, log), version, diagram)

    later = slice(release.SAVED_AFTER, None)
    simulation.load_state(stored(version, f"{stem(diagram)}.state.json"))
    assert_as_released(release.outputs_of(simulation, log, later, resume=True), version, diagram, later)

    signals = recorded(version, "signals")[diagram].split()
    simulation.record(*signals)
    simulation.reset()
    assert set(signals) <= set(simulation.built.signals)


@pytest.mark.parametrize(
    "weights",
    sorted(Path(__file__).parent.glob(f"*/*.{release.CELL}.npz")),
    ids=lambda file: f"{file.parent.name}-{file.stem}",
)
def test_a_users_weights_still_serve_on_the_shipped_cell(weights):
    version, diagram = weights.parent.name, weights.name.partition(".")[0]
    found = release.outputs_of(
        Simulation(stored(version, f"{diagram}.yaml"), release.CELL), arrays(version, "log")
    )
    assert found["soc"][-1] == pytest.approx(arrays(version, "outputs")[f"{diagram}/soc"][-1], abs=0.02)


def test_every_earlier_release_has_snapshots_and_a_folder_and_todays_files_name_todays():
    assert sorted(EARLIER) == sorted(release.COMMITS) == sorted(x.name for x in FROZEN.iterdir())
    assert {*EARLIER} <= {*RELEASES} <= {*EARLIER, RELEASE}
    assert f"\nversion = {RELEASE}" in (ROOT / "setup.cfg").read_text(encoding="utf-8")
    assert {load_diagram(name).data["release"] for name in listed_diagrams()} == {RELEASE}


def meaning(file):
    return {key: value for key, value in load_diagram(file).to_data().items() if key != "release"}


@each_release
def test_a_frozen_diagram_is_the_released_one_unless_it_was_corrected(version):
    for name in recorded(version, "signals"):
        is_same = meaning(diagrams_of(version)[name]) == meaning(stored(version, f"{stem(name)}.yaml"))
        assert is_same != any(item.get("file") for item in corrections(version, name)), name


@each_release
def test_a_diagram_that_a_release_shares_with_a_later_one_has_the_same_parts(version):
    """It states the later release, and so takes its parts from there."""
    own = {name for name, file in diagrams_of(version).items() if FROZEN / version in file.parents}
    for name in recorded(version, "signals").keys() - own:
        files = build_with_any_cell(shipped(version, name), untrained=True).files
        assert not [part for part in own if any(file.match(f"{part}.yaml") for file in files)], name


@pytest.mark.parametrize("correction", CORRECTIONS, ids=lambda item: item["diagram"])
def test_a_correction_is_tested_and_told(correction):
    file, _, test = correction["right_value"].partition("::")
    assert f"def {test}(" in (ROOT / file).read_text(encoding="utf-8")
    assert correction["upgrading"] in (ROOT / "docs/upgrading.md").read_text(encoding="utf-8")


@each_release
def test_the_counter_of_every_release_uses_the_charge_efficiency(version):
    counter = Simulation(
        shipped(version, "coulomb"), release.CELL, {"soc0": 0.2, "cell.charge_efficiency": 0.9}
    )
    assert counter.run({"time": [0, 3600], "current": [0, -1]})["soc"][-1] == pytest.approx(0.2 + 0.9 / 2)
