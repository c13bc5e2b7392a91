"""Every name inside a released ``recommended`` and ``pack`` works under the plain name, in each command."""

import functools
import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import release

from cellwire.blocks.core.curves import Curve
from cellwire.runner import Simulation
from cellwire.runner.comparison.candidates import named_setups
from cellwire.runner.files.releases import oldest
from cellwire.runner.graph.build import build
from cellwire.runner.graph.release import choose_release, settings_lacking
from cellwire.runner.graph.settable import settable_values

pytestmark = pytest.mark.manuals
quiet = pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
RELEASED = [("0.1.0", "recommended"), ("0.2.0", "recommended"), ("0.2.0", "pack")]
each_released = pytest.mark.parametrize(("version", "diagram"), RELEASED)


@functools.cache
def settings_of(version, diagram):
    """Every number that a setting could change, with its own value."""
    built = build(f"releases/{version}/{diagram}", release.CELL)
    found = {name: item.value for name, item in settable_values(built).items() if name[:5] != "cell."}
    return {name: np.asarray(value).tolist() for name, value in found.items() if not isinstance(value, Curve)}


def only_then(version, diagram):
    """The scalar settings that today's diagram lacks, or else all of them."""
    today, settings = build(diagram, release.CELL), settings_of(version, diagram)
    scalars = [name for name, value in settings.items() if isinstance(value, float) and value > 0]
    scalars = [name for name in scalars if ".model." not in name]  # Those would cut a model's own links.
    return [name for name in scalars if any(settings_lacking(today, [name]))] or scalars


def signals_of(version, diagram):
    recorded = json.loads((Path(__file__).parent / version / "signals.json").read_text(encoding="utf-8"))
    return recorded[diagram].split()


def by_block(names):
    """All the names under one block are asked for together, since each choice takes a tenth of a second."""
    groups = {}
    for name in names:
        groups.setdefault(name.partition(".")[0], []).append(name)
    return groups.values()


@quiet
@each_released
def test_each_old_name_leads_to_a_release_that_has_it(version, diagram):
    @functools.cache
    def built(chosen):
        return build(f"releases/{chosen}/{diagram}" if chosen in release.COMMITS else diagram, release.CELL)

    for names in by_block(settings_of(version, diagram)):
        chosen = choose_release(diagram, release.CELL, names)._release
        assert oldest(chosen, version) == version and not list(settings_lacking(built(chosen), names))
    for names in by_block(signals_of(version, diagram)):
        chosen = choose_release(diagram, release.CELL, signals=names)._release
        assert oldest(chosen, version) == version and set(names) <= built(chosen).signals.keys()


@quiet
@each_released
def test_all_old_names_go_through_run_and_based_on_and_compare(version, diagram, write):
    settings = {name: settings_of(version, diagram)[name] for name in only_then(version, diagram)}
    based = write("based.yaml", json.dumps({"format": 1, "based_on": diagram, "set": settings}))
    compared = named_setups([diagram], release.CELL, settings)[diagram]
    assert compared.settings == settings
    log = dict(np.load(Path(__file__).parent / version / "log.npz"))
    wanted = Simulation(f"releases/{version}/{diagram}", release.CELL, settings).run(log)["soc"]
    for source, given in ((diagram, settings), (based, {}), (compared.diagram, settings)):
        assert Simulation(source, release.CELL, given).run(log)["soc"] == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize(
    ("version", "diagram", "name", "signal"),
    [
        ("0.1.0", "recommended", "rest_odds", "filter.restarted"),
        ("0.2.0", "recommended", "lasting", "health.held_factor.output"),
        ("0.2.0", "pack", "outlook.sigmas", "mean.kalman.innovation"),
    ],
)
def test_an_old_name_goes_through_every_command(version, diagram, name, signal, cellwire):
    drive, value = release.write_drive(Path("drive.csv")), settings_of(version, diagram)[name]
    on, old = ["--cell", release.CELL, "--log", drive], ["--set", f"{name}={2 * value}"]

    def done(*words):
        status, _, errors = cellwire(*words)
        assert status == 0, errors
        assert version == "0.2.0" or errors.count("release 0.1.0 is run") == 1, errors

    done("run", diagram, *on, *old, "--record", signal, "--out", "run.csv")
    done(
        "sweep",
        diagram,
        *on,
        "--grid",
        f"{name}={value},{2 * value}",
        "--record",
        signal,
        "--out",
        "sweep.csv",
    )
    run, swept = pl.read_csv("run.csv"), pl.read_csv("sweep.csv")
    assert swept["soc_final"][1] == pytest.approx(run["soc"][-1], abs=1e-9)
    done("compare", diagram, *on, *old, "--scenario", "clean", "--out", "compared.csv")
    assert pl.read_csv("compared.csv")["error"].is_null().all()
    tunable = ["--tunable", name] if diagram == "recommended" else [*old, "--series", 3]
    done("export", diagram, "--cell", release.CELL, *tunable, "--record", signal, "--out", "code")
    if diagram == "recommended":
        done(
            "tune",
            diagram,
            *on,
            "--parameter",
            name,
            "--scenario",
            "clean",
            "--no-gradients",
            "--out",
            "t.yaml",
        )
        done("run", "t.yaml", "--log", drive)
