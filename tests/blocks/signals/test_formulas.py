"""Formulas of several lines, with parameters, tables, vectors and states."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwire.blocks.formulas.statements import parse_statements
from cellwire.runner import CellwireError, Diagram, Export, Simulation, draw_diagram, fit_cell
from cellwire.runner.graph.build import analyse
from cellwire.runner.logs import log_from_columns

CELL = "samsung-20r"
TIME = np.cumsum([0, *[1, 0, 2, 5] * 100], dtype=float)
LOG = {"time": TIME, "current": 2 + 3 * np.sign(np.sin(TIME / 30)), "temperature": 20 + TIME / 100}
ONE_RC = """
    parameters:
      soc0: 1.0
      r0: {value: $cell.one_rc.r0, min: 0}
    inputs: [current, temperature]
    blocks:
      cell:
        type: expression
        states:
          soc: {initial: $soc0, unit: "1", min: 0, max: 1, std: 0.3, noise: 1e-5}
          drop: {unit: V, std: 0.01, noise: 1e-4}
        outputs: {voltage: V, soc: "1"}
        formula:
          - efficiency = where(current < 0, $cell.charge_efficiency(temperature), 1)
          - soc = soc - efficiency * current * dt / (3600 * $cell.capacity)
          - kept = exp(-dt / $cell.one_rc.tau1(soc, temperature))
          - drop = kept * drop + (1 - kept) * $cell.one_rc.r1(soc, temperature) * current
          - voltage = $cell.ocv(soc, temperature) - drop - $r0(soc, temperature) * current
    wires: [inputs -> cell]
    outputs: {voltage: cell.voltage, soc: cell.soc}
    """


def run(formula, data=None, parameters=None, **options):
    data = {"time": [0, 1, 3], **(data or {})}
    inputs = {name: {"size": int(np.size(values[0]))} for name, values in data.items() if name != "time"}
    diagram = Diagram(inputs=inputs, parameters=parameters).add(
        "it", "expression", formula=formula, **options
    )
    simulation = Simulation(diagram.connect(*(f"{name} -> it.{name}" for name in inputs)), CELL)
    simulation.record(*(name for name in simulation.built.signals if name.startswith("it.")))
    result = simulation.run(data)
    return {name[3:]: result[name].tolist() for name in simulation.recorded}


@pytest.fixture(scope="module")
def measured():
    return {**LOG, "voltage": Simulation("parts/one_rc", CELL, {"soc0": 0.8}).run(LOG)["voltage"]}


def test_lines_run_from_the_top_with_parameters_states_and_the_step():
    lines = ["twice = $gain * x", "total = total + twice * dt", "x = x + 1", "before = previous(twice)"]
    found = run(lines, {"x": [1, 2, 3]}, {"gain": 2}, states={"total": "10 * $gain"})
    assert (found["twice"], found["total"], found["before"]) == ([2, 4, 6], [20, 24, 36], [0, 2, 4])
    assert run("\n".join(lines), {"x": [1, 2, 3]}, {"gain": 2}, states={"total": 20}) == found


def test_previous_is_the_delay_block_at_a_repeated_time_too(alone):
    data = {"time": [0, 1, 1, 2], "x": [1, 2, 3, 4]}
    delayed = alone("delay", ["input"]).run({"time": data["time"], "input": data["x"]})["output"]
    assert run("previous(x)", data)["output"] == delayed.tolist() == [0, 1, 1, 3]


@pytest.mark.parametrize("options", [{}, {"for_each": 2}])
def test_a_missing_reading_passes_through_previous_but_a_new_nan_is_a_fault(options):
    found = run("x - previous(x)", {"time": [0, 1, 2, 3], "x": [1, np.nan, 4, 6]}, **options)["output"]
    np.testing.assert_equal(np.reshape(found, (4, -1))[:, -1], [1, np.nan, np.nan, 2])
    with pytest.raises(CellwireError, match="gave NaN or infinity at 3 s"):
        run("sqrt(x - previous(x))", {"x": [1, 2, 1]}, **options)


def test_vectors_are_joined_picked_and_summed_up():
    lines = [
        "all = [v, 10]",
        "part = all[1:3]",
        "last = all[-1]",
        "least = v[argmin(v)]",
        "total = total + v",
    ]
    found = run([*lines, "usual = mean(v)"], {"v": [[3, 1, np.nan]] * 3}, states=["total"])
    assert [found[name][0] for name in ("last", "least", "usual")] == [10, 1, 2]
    assert found["part"][0][0] == 1 and found["total"][2][:2] == [9, 3]


def test_a_formula_that_had_an_input_named_dt_or_several_lines_of_text_means_what_it_did():
    assert run("2 *\n  dt", {"dt": [5, 6, 7]})["output"] == [10, 12, 14]
    assert run("2 * dt")["output"] == [0, 2, 4]
    assert run("$text", {"x": [1, 2, 3]}, {"text": "x ** 2"})["output"] == [1, 4, 9]


def test_a_cell_in_one_formula_is_the_cell_of_blocks(write, measured):
    found = Simulation(write("cell.yaml", ONE_RC), CELL, {"soc0": 0.8}).run(LOG)
    assert found["voltage"] == pytest.approx(measured["voltage"], abs=1e-12)


@pytest.mark.parametrize("kind", ["ekf", "ukf", "particle_filter"])
def test_any_filter_estimates_its_states_and_parameters_as_it_does_those_of_blocks(kind, write, measured):
    def estimated(model, parameter, settings):
        diagram = Diagram(inputs=["current", "voltage", "temperature"], parameters={"soc0": 0.6})
        diagram.add(
            "it", kind, model={"diagram": model, **settings}, estimate=parameter, measurement_noise=0.003
        )
        return Simulation(diagram.connect("inputs -> it").output(soc="it.soc", r0=f"it.{parameter}"), CELL)

    wrong = "1.2 * $cell.one_rc.r0"
    ours = estimated(str(write("cell.yaml", ONE_RC)), "r0", {"r0": wrong}).run(measured)
    theirs = estimated("parts/one_rc", "r0.resistance", {"r0.resistance": wrong}).run(measured)
    tolerance = 0.02 if kind == "particle_filter" else 1e-3
    assert ours["soc"][-1] == pytest.approx(theirs["soc"][-1], abs=tolerance)
    assert ours["r0"][-1] == pytest.approx(theirs["r0"][-1], rel=10 * tolerance)
    assert ours["r0"][-1] < 0.95 * 1.2 * float(
        Simulation("coulomb", CELL).built.cell.values["one_rc.r0"].nominal()
    )


def test_it_is_drawn_and_exported(write, measured, tmp_path):
    draw_diagram(model := write("cell.yaml", ONE_RC), tmp_path / "cell.svg")
    assert "efficiency = where" in (tmp_path / "cell.svg").read_text(encoding="utf-8")
    diagram = Diagram(inputs=["current", "voltage", "temperature"]).add("it", "ekf", model=str(model))
    assert Export(diagram.connect("inputs -> it").output(soc="it.soc"), CELL).verify(measured).passed


def test_a_value_in_it_is_fitted(write):
    model = write(
        "cell.yaml",
        ONE_RC.replace("* current\n    wires", "* current - $cell.sag * tanh(current)\n    wires"),
    )
    truth = Simulation("coulomb", CELL).built.cell.replace({"sag": 0.03})
    time = np.arange(0, 3200, 2.0)
    log = {"time": time, "current": np.repeat(np.random.default_rng(0).uniform(-2, 6, 160), 10)}
    made = Simulation(model, truth).run({**log, "temperature": 25 + 0 * time})
    logs = [
        log_from_columns(
            {**log, "temperature": 25 + 0 * time, "voltage": made["voltage"], "soc": made["soc"]}
        )
    ]
    fitted = fit_cell(logs, capacity=2, model=model, guesses={"sag": 0.01}).cell
    assert fitted.values["sag"] == pytest.approx(0.03, abs=0.005)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("b = a + * 2", r"m.yaml:7: it: line 2, column 9 of 'b = a + * 2': this is not a complete"),
        (
            "b = $gain + exq(a)",
            r"m.yaml:7: it: line 2, column 13 of 'b = $gain + exq(a)': there is no function",
        ),
        ("b + 1", "m.yaml:7: it: line 2, column 1 of 'b + 1': each line gives one name a value"),
        ("dt = 1", "line 2, column 1 of 'dt = 1': dt cannot be given a value"),
        ("b = a * $cell.r0", "column 9 of 'b = a * $cell.r0': $cell.r0 is a table over"),
        ("b = $cell.r0(soc=a)", "column 5 of 'b = $cell.r0(soc=a)': this is a table over"),
        ("b = [a, 1] + [1, 2, 3]", "column 5 of 'b = [a, 1] + [1, 2, 3]': these vectors differ in size"),
        ("b = [a, 1][2]", "there is no such element in a vector of 2"),
        ("b = $gian", "m.yaml:7: it: there is no parameter 'gian'. Did you mean 'gain'?"),
        (
            "b = curent",
            "line 2, column 5 of 'b = curent': 'curent' has no value here. Did you mean 'current'?",
        ),
    ],
)
def test_a_mistake_gets_its_line_and_column(line, message, write):
    text = "parameters: {gain: 2}\ninputs: [current]\nblocks:\n  it:\n    formula:\n      - a = current\n"
    text += f"      - {line}\n    type: expression\n    inputs: current\nwires: [current -> it]"
    with pytest.raises(CellwireError, match=re.escape(message)):
        Simulation(write("m.yaml", text), CELL)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["a = 1"] * 201, "at most 200 lines"),
        (["a = " + "1 + " * 300 + "1"], "at most 1000 characters"),
        (["a = " + "-" * 101 + "1"], "nest at most 100"),
        (["a = 1", *["a = [a, a]"] * 199], "at most 100,000 elements"),
    ],
)
def test_the_limits(lines, message):
    with pytest.raises(CellwireError, match=message):
        run(lines)


WORDS = [
    *(
        "a",
        "b",
        "x",
        "dt",
        "$k",
        "$cell.r0",
        "1",
        "2.5",
        "1e999",
        "=",
        "==",
        "+",
        "-",
        "*",
        "/",
        "**",
        "(",
        ")",
    ),
    *("[", "]", ",", ":", ".", "\n", " ", "and", "if", "lambda", "import", "exp", "min", "where", "previous"),
    *("__import__", "'os'", "open", "soc=", "#", ";", "é", "\\", "\0", "{", "@", "\r", "\f"),
]
EXPRESSIONS = st.recursive(
    st.sampled_from(WORDS[:8]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            ["({} + {})", "{} ** {}", "[{}, {}]", "{}[{}]", "{}({})", "min({})", "{} < {}", "{}[:1]"]
        ),
        inner,
        inner,
    ),
    max_leaves=6,
)
NOISE = st.lists(st.sampled_from(WORDS), max_size=12).map("".join)
LINES = st.lists(st.builds("{} = {}".format, st.sampled_from("ab"), EXPRESSIONS), min_size=1, max_size=3)


@settings(max_examples=600)
@given(NOISE | NOISE.map("a = {}".format) | LINES.map("\n".join) | st.text(max_size=20))
def test_any_text_is_refused_in_words_or_is_a_block_and_runs_no_code(text):
    names = []
    with contextlib.suppress(ValueError):
        names = [name for name in parse_statements(text).inputs(["b"]) if name != "dt" and name.isascii()]
    diagram = Diagram(inputs=["u"], parameters={"k": 2}).add("it", "expression", formula=text, states="b")
    found = analyse(diagram.connect(*(f"u -> it.{name}" for name in names)), CELL)
    assert found.built or all(problem.message.endswith((".", "?")) for problem in found.problems)
    if found.built:
        block, inputs = found.built.system.blocks["it"], dict.fromkeys(names, np.float64(0.5))
        outputs = block.step(block.initial_state(), np.float64(1), inputs)[1]
        assert {name: np.size(value) for name, value in outputs.items() if np.size(value) > 1}.items() <= {
            name: port.size for name, port in block.output_ports().items()
        }.items()
