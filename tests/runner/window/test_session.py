"""What the window does to a run, without the window."""

import dataclasses

import numpy as np
import pytest

from cellwire.blocks.core.declarations import Parameter
from cellwire.runner import CellwireError, Diagram, Simulation
from cellwire.runner.drawing.page import inner_sheets
from cellwire.runner.graph.build import build
from cellwire.runner.graph.syntax.sections import Scope
from cellwire.runner.graph.wiring.sheet import End
from cellwire.runner.plots.selection import signal_on
from cellwire.runner.window.diagram.fields import Field
from cellwire.runner.window.editor.fields import node_fields
from cellwire.runner.window.playback.differences import differences
from cellwire.runner.window.playback.file_watcher import Watcher
from cellwire.runner.window.playback.player import watchable_speed
from cellwire.runner.window.playback.session import Session, WindowSetup
from cellwire.runner.window.scopes.plot import ticks_between


def started(*arguments, **options):
    (session := Session()).open(WindowSetup(*arguments, **options))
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


def test_another_number_compiles_nothing_and_catches_up_from_the_first_sample(diagram_file, log, monkeypatch):
    session = started(diagram_file, log)
    session.showing.recording.advance(601)
    for tracing in ("jit", "make_jaxpr"):
        monkeypatch.setattr(f"jax.{tracing}", lambda *_, **__: pytest.fail("it was compiled again"))
    session.open(WindowSetup(diagram_file, log, settings={"scale.gain": 2}))
    assert session.catch_up == 600 and len(session.showing.ghost.recording) == 601
    assert finished(session)["soc"] == pytest.approx(1 - 2 * log.time / 3600)


def test_a_signal_added_later_has_its_past(diagram_file, log):
    session = started(diagram_file, log)
    session.showing.recording.advance(701)
    session.rearrange([Scope("", ("smooth.twice.output",))])
    assert session.catch_up == 700 and finished(session)["smooth.twice.output"].tolist() == [2] * 1801


def test_after_a_diagram_that_cannot_run_the_last_good_one_still_restarts(diagram_file, log):
    session = started(diagram_file, log)
    diagram_file.write_text(diagram_file.read_text().replace("[current]\nb", "[current, force]\nb"))
    with pytest.raises(CellwireError, match="force"):
        session.open(session.showing.setup)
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
        WindowSetup(Diagram().add("one", "constant", value=1), duration=1e9).check()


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


def test_the_lowest_scope_has_three_ticks_that_are_exact_and_stay_apart():
    chance = np.random.default_rng(0)
    for low, span in zip(chance.normal(0, 3, 2000), 10 ** chance.uniform(-4, 4, 2000), strict=True):
        values, labels = zip(*ticks_between(low, low + span, 92), strict=True)
        assert len(values) >= 3 and low < values[0] < values[-1] < low + span
        assert (values[1] - values[0]) * 92 / span >= 12
        assert [float(text.replace("−", "-")) for text in labels] == pytest.approx(values, abs=span * 1e-3)


def test_runs_differ_in_values_types_blocks_and_wires(write):
    text = """
        blocks:
          one: {type: constant, value: 1}
          lag: {type: low_pass, time_constant: 5}
          part: {diagram: {blocks: {c: {type: constant, value: 2}}, outputs: {y: c}}}
        wires: [one -> lag]
        outputs: {y: lag}
        """
    before = started(write("a.yaml", text), duration=2).showing
    for old, new in [
        ("lag: {type: low_pass, time_constant: 5}", "late: delay\n          ramp: {type: ramp, slope: 3}"),
        ("one -> lag", "ramp -> late"),
        ("y: lag", "y: late"),
        ("value: 2", "value: 2.000001"),
    ]:
        text = text.replace(old, new)
    assert differences(before, started(write("a.yaml", text), duration=2).showing) == [
        "added ramp {slope: 3}",
        "lag: low_pass → delay",
        "late.time_constant: 5 → default",
        "part.c.value: 2 → 2.000001",
        "late.input takes ramp.output, not one.output",
    ]


def test_a_log_that_the_diagram_was_tuned_on_is_named_as_such(diagram_file, log, write):
    tuned = write("tuned.yaml", f"based_on: scaled.yaml\nfingerprints: ['{log.fingerprint}']\n")
    assert "steady.csv was used to tune the diagram" in started(tuned, log).warnings[0]
    assert started(diagram_file, log).warnings == []
