"""What the window does to a run, without the window."""

import dataclasses
import functools

import numpy as np
import pytest

from cellwire.blocks.core.declarations import Parameter
from cellwire.runner import CellwireError, Diagram, Simulation
from cellwire.runner.drawing.page import inner_sheets
from cellwire.runner.graph.build import build
from cellwire.runner.graph.wiring.sheet import End
from cellwire.runner.plots.selection import signal_on, with_signal
from cellwire.runner.window.diagram.fields import Field, node_fields
from cellwire.runner.window.playback.file_watcher import Watcher
from cellwire.runner.window.playback.player import watchable_speed
from cellwire.runner.window.playback.saving import save_changes
from cellwire.runner.window.playback.session import Session, WindowSetup


def started(*arguments, **options):
    session = Session(WindowSetup(*arguments, **options))
    session.start()
    return session


def finished(session):
    session.showing.recording.advance(10**9)
    return session.showing.recording.result()


def test_a_run_in_any_steps_equals_a_plain_run_even_over_a_long_gap(diagram_file, log):
    log = dataclasses.replace(log, time=log.time + 900 * (log.time > 99))
    session = started(diagram_file, log)
    for rows in (1, 99, 1, 700):
        session.showing.recording.advance(rows)
    result, plain = finished(session), Simulation(diagram_file).run(log)
    assert result.ending == "finished"
    for name in ("time", "soc", "smoothed"):
        np.testing.assert_array_equal(result[name], plain[name])


def test_a_change_acts_from_then_on_and_compiles_nothing(diagram_file, log, monkeypatch):
    session = started(diagram_file, log)
    session.showing.recording.advance(601)
    for tracing in ("jit", "make_jaxpr"):
        monkeypatch.setattr(f"jax.{tracing}", lambda *_, **__: pytest.fail("it was compiled again"))
    session.set("scale.gain", 2)
    assert finished(session)["soc"][-1] == pytest.approx(1 - (600 + 2 * 1200) / 3600)


def test_a_signal_added_later_has_its_past_with_the_changes_in_it(diagram_file, log):
    session = started(diagram_file, log)
    session.showing.recording.advance(601)
    session.set("scale.gain", 3)
    session.showing.recording.advance(100)
    session.rearrange(functools.partial(with_signal, name="smooth.twice.output"))
    assert session.catch_up == 700
    assert finished(session)["smooth.twice.output"].tolist() == [2] * 601 + [6] * 1200


def test_a_wrong_value_changes_nothing(diagram_file, log):
    session = started(diagram_file, log)
    session.showing.recording.advance(10)
    with pytest.raises(CellwireError, match="capacity must be above 0"):
        session.set("counter.capacity", -1)
    assert not session.edits and finished(session)["soc"][-1] == pytest.approx(0.5)


def test_a_starting_value_says_that_it_needs_a_restart(diagram_file, log):
    session = started(diagram_file, log)
    session.showing.recording.advance(10)
    assert "restart" in session.set("soc0", 0.8)
    session.start()
    assert finished(session)["soc"][0] == 0.8


def test_a_change_after_the_end_runs_again_beside_a_ghost(diagram_file, log):
    session = started(diagram_file, log)
    finished(session)
    session.set("scale.gain", 0.5)
    assert finished(session)["soc"][-1] == pytest.approx(0.75)
    assert session.showing.ghost.recording.result()["soc"][-1] == pytest.approx(0.5)


def test_a_reload_keeps_added_scopes_and_drops_the_windows_edits(diagram_file, log):
    session = started(diagram_file, log)
    session.rearrange(functools.partial(with_signal, name="scale.output"))
    session.set("scale.gain", 2)
    diagram_file.write_text(diagram_file.read_text().replace("State of charge", "SOC"))
    assert "--set scale.gain=2" in session.reload([diagram_file])
    assert [scope.title for scope in session.showing.scopes] == ["SOC", "scale.output"]
    assert finished(session)["soc"][-1] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "edit", [("type: gain", "type: gian"), ("inputs: [current]\nb", "inputs: [current, force]\nb")]
)
def test_after_a_broken_edit_the_last_good_diagram_still_restarts(diagram_file, log, edit):
    session = started(diagram_file, log)
    diagram_file.write_text(diagram_file.read_text().replace(*edit))
    with pytest.raises(CellwireError, match=r"gian|force"):
        session.reload([diagram_file])
    session.start()
    assert finished(session)["soc"][-1] == pytest.approx(0.5)


def test_a_fault_keeps_the_samples_before_it(log):
    diagram = (
        Diagram(inputs=["current"]).add("root", "expression", formula="sqrt(x)").connect("current -> root")
    )
    session = started(diagram.output(y="root"), dataclasses.replace(log, current=100 - log.time))
    assert len(finished(session)) == 101 and session.showing.recording.fault.block == "root"


def test_a_run_too_long_to_hold_is_refused():
    with pytest.raises(CellwireError, match="at most 50,000,000 samples"):
        Session(WindowSetup(Diagram().add("one", "constant", value=1), duration=1e9))


def test_a_save_by_replacing_the_file_is_seen_once(diagram_file):
    watcher = Watcher()
    watcher.add([diagram_file])
    assert not (watcher.saved() or watcher.saved())
    diagram_file.with_suffix(".new").write_text(diagram_file.read_text())
    diagram_file.with_suffix(".new").replace(diagram_file)
    assert [watcher.saved() for _ in range(3)] == [[], [diagram_file], []]


@pytest.mark.parametrize("duration", [30, 600, 7200, 11_000, 3e6])
def test_by_default_a_run_lasts_long_enough_to_watch(duration):
    assert 8 <= duration / watchable_speed(duration) <= 20


def test_a_wire_in_a_model_gives_the_filters_own_signal():
    built = build("ekf", "samsung-20r")
    ((model, _),) = inner_sheets(built.sheet)
    ends = [End("rc1", "voltage"), End("terminal", "output"), End(None, "current"), End("ocv", "voltage")]
    assert [signal_on(built, model, end) for end in ends] == [
        "ekf.rc1.voltage",
        "ekf.predicted",
        "ekf.current",
        None,
    ]


def test_an_input_is_not_taken_for_the_output_of_its_name():
    diagram = (
        Diagram(inputs=["x"]).add("twice", "gain", gain=2).connect("x -> twice").output(x="twice.output")
    )
    built = build(diagram)
    assert built.signals[signal_on(built, built.sheet, End(None, "x"))].source == "x"


def test_nudging_keeps_to_bounds_and_scales_a_table():
    built = build("parts/two_rc", "samsung-20r")
    fields = {
        f.path: f for name in ("counter", "r0") for f in node_fields(built.sheet, built.sheet.nodes[name])
    }
    assert fields["counter.soc0"].nudged("0.5", 1) == "0.55"
    assert Field("x", "x", "0.95", declared=Parameter(high=1)).nudged("0.95", 1) == "1"
    assert fields["r0.resistance"].nudged(fields["r0.resistance"].text, 2) == "1.21 * $cell.two_rc.r0"


def test_changes_saved_in_another_folder_use_the_same_parts_and_leave_the_original(write, tmp_path):
    write("part.yaml", "blocks: {c: {type: constant, value: 2}}\noutputs: {y: c}\n")
    file = write("top.yaml", "blocks: {p: {diagram: part}}\noutputs: {y: p.y}\n")
    session, before = started(file, duration=2), file.read_bytes()
    session.set("p.c.value", 3)
    (tmp_path / "elsewhere").mkdir()
    save_changes(session, copy := tmp_path / "elsewhere/copy.yaml")
    assert Simulation(copy).run(duration=1)["y"][-1] == 3 and file.read_bytes() == before
