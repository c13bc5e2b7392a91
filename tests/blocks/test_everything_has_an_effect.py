"""Over all blocks: each parameter and setting changes a run, and a wire does what the written value does."""

import contextlib
import functools
import warnings

import jax
import numpy as np
import pytest

from cellwire.blocks import Input, Parameter, Setting
from cellwire.blocks.core.block import BLOCK_TYPES, family_of, is_in_library
from cellwire.blocks.core.declarations import NamedNumbers
from cellwire.runner import CellwireError, Diagram
from cellwire.runner.graph.build import build

KINDS = sorted(
    name for name, kind in BLOCK_TYPES.items() if is_in_library(kind) and family_of(kind) != "legacy"
)
RANDOM = np.random.default_rng(0)
DT = np.append(0.0, RANDOM.choice([1.0, 1.0, 1.1, 3.0, 20.0], 119))
OCV = {"soc": [0, 0.5, 1], "values": [-1.0, 0.2, 2.0]}

MODEL = Diagram(inputs=["current"]).add("count", "coulomb_counter", capacity=0.1, soc0=0.5)
MODEL.add("ocv", "ocv", curve=OCV).add("error", "constant", value=0.2)
MODEL.connect("current -> count.current", "count.soc -> ocv.soc")
MODEL.output(voltage="ocv.voltage", error="error.output", soc="count.soc")
FILTER = {"model": MODEL, "estimate": ["count.capacity"], "model_error": "error", "measurement_noise": 0.2}
FILTER |= {"largest_ratio": 1.1, "error_time": 2.0, "gate": 2.0, "initial_std": {}, "process_noise": {}}
KALMAN = {**FILTER, "adapt": ["measurement"], "h_infinity": {}, "soft_gate": 3.0}
SURPRISED = {
    "model": MODEL,
    "estimate": ["count.capacity"],
    "gate": 2.0,
    "patience": 1.0,
    "pseudo_state": "soc",
}
SURPRISED |= {"initial_std": {"count.soc": 0.5}, "process_noise": {"count.soc": 0.05}}
JOINT = ["soc", "first", "second"]
ESTIMATE = np.concatenate([[0.5, 0.1, -0.1], np.zeros(3), np.ones(3), (0.1 + 0.2 * np.eye(3)).ravel()])
BANK = {**FILTER, "search": "soc", "restart_std": {}, "steady_std": {}}

GIVEN = {
    "constant": [{"value": 1.0}],
    "gain": [{"gain": 2.0}],
    "limit": [{"low": -0.5, "high": 0.5}],
    "lookup": [{"table": {"x": [0, 1], "values": [1.0, 2.0]}}],
    "expression": [{"formula": "2 * x"}],
    "select": [{"index": 0.0}],
    "pid": [{"ki": 0.1, "kd": 1.0, "filter_time": 2.0, "low": -1.0, "high": 1.0}],
    "transfer_function": [{"denominator": [5.0, 1.0]}],
    "state_space": [{"a": -0.1, "b": 1.0, "c": 1.0, "d": 0.5}],
    "rate_limiter": [{"rising": 0.1, "falling": 0.2, "initial": 0.0}],
    "relay": [{"on_at": 1.0, "off_at": -0.5}],
    "dead_zone": [{"low": -0.5, "high": 0.5}],
    "logic": [{"operation": "xor"}],
    "step": [{"time": 10.5}],
    "sine": [{"frequency": 0.01}],
    "cccv_charger": [{"max_current": 3.0, "max_voltage": 1.0, "resistance": 0.1}],
    "delta_parameter": [{"initial_std": 0.5, "low": -0.1}],
    "leak_monitor": [{"known_std": 0.3}],
    "recent_load": [{"span": 0.01, "initial": 1.0}],
    "display_soc": [{"capacity": 0.5, "rest_rate": 0.5, "fastest": 0.05}],
    "window": [{"length": 3}],
    "low_pass": [{"time_constant": 5.0}],
    "range_check": [{"low": -0.5, "high": 0.5, "allowed": 0.5}, {"low": -0.5, "high": 0.5}],
    "sensor": [{"resolution": 0.01}],
    "weighted_fusion": [{"weights": [1.0, 2.0]}, {}],
    "current_source": [
        {"waveform": "pulses", "level": 1.0, "duration": 10.0, "rest": 10.0},
        {"waveform": "hppc", "level": 1.0, "capacity": 2.0, "rest": 10.0},
    ],
    "vehicle": [{"schedule": {"time": [0, 50, 100], "speed": [0, 20, 0]}, "speed_unit": "m/s"}],
    "power_load": [{"power": 1.0, "max_current": 2.0}],
    "coulomb_counter": [{"capacity": 0.0005, "soc0": 0.5}],
    "cell_charge": [{"capacity": 0.0005, "soc0": 0.5}],
    "usable_capacity": [{"table": 1.0, "rated": 2.0}],
    "ocv": [{"curve": OCV}],
    "inverse_ocv": [{"curve": OCV}],
    "series_resistance": [{"resistance": 0.1, "tafel_voltage": 0.05, "charge_ratio": 1.0}],
    "rc_network": [
        {"resistance": 0.1, "capacitance": 50.0, "tafel_voltage": 0.05},
        {"resistance": 0.1, "time_constant": 5.0, "charge_ratio": 1.0},
    ],
    "diffusion": [{"depth": 0.1, "time_constant": 50.0}],
    "hysteresis": [{"magnitude": 0.02, "capacity": 1.0}],
    "thermal": [{"heat_capacity": 40.0, "thermal_resistance": 5.0}],
    "disturbance": [{"span": 10.0}],
    "voltage_error": [{"at_rest": 0.01}],
    "regime_error": [{"at_rest": 0.01, "per_volt": 0.1, "sustained_current": 0.1}],
    "past_polarization": [{"resistance": 0.1, "time_constant": 5.0, "past_current": 1.0}],
    "past_branch": [{"magnitude": 0.02, "capacity": 1.0, "branch0": 0.0}],
    "gaussian_sum_ekf": [BANK],
    "hypothesis": [{"joint": JOINT, "about": ["first"], "std": 0.1}],
    "idle_hypothesis": [{"joint": JOINT, "about": ["first"], "capacity": 20.0, "ripple": 0.05}],
    "load_hypothesis": [
        {"joint": JOINT, "about": JOINT[1:], "memory": 100.0, "crossing": 2.0, "capacity": 1.0}
    ],
    "innovation_monitor": [{"lost_limit": 0.2, "mismatch_limit": 1.0, "mismatch_time": 50.0}],
    "one_rc_values": [{"initial_r0": 0.5, "initial_r1": 0.5, "initial_tau1": 1.0}],
    "kalman_filter": [{"process_noise": 0.1, "measurement_noise": 0.1, "a": -0.1, "b": 1.0, "c": 2.0}],
    "ekf": [KALMAN, SURPRISED],
    "ukf": [KALMAN, SURPRISED],
    "ckf": [KALMAN, SURPRISED],
    "dual_ekf": [KALMAN, SURPRISED],
    "particle_filter": [{**FILTER, "particles": 20}],
}
"""What each block is tried with, where its defaults will not do."""

OTHER_SETTINGS = {
    "signs": "+-",
    "operations": "*/",
    "formula": "3 * x",
    "sizes": [2],
    "reason": "Why.",
    "measure": ["soc"],
    "estimate": ["count.capacity", "ocv.curve"],
    "known": ["count.soc"],
    "model_error": "soc",
    "restart": ["count.soc"],
    "adapt": ["process"],
    "repeat": False,
    "soc": "first",
}
SHOWN_ELSEWHERE = {
    "unit": "it is checked against the wires",
    "current_source.sign": "it needs a file",
    "current_source.waveform": "each takes other parameters",
    **dict.fromkeys(
        ("passive_balancer", "parallel", "power_limit", "charge_left", "soc_curve", "curve_at", "delta_soc"),
        "it needs vectors or a cell's model, and the tests of packs show it",
    ),
    "onnx": "it needs a file, and test_onnx.py shows it",
    "select.index": "test_vectors.py shows it",
    "leak_monitor.limit": "test_pack.py shows it",
    "disturbance.span": "its state is 0 except in a filter",
    "dual_ekf.known": "its model has only one state",
    "gaussian_sum_ekf.known": "its model has only one state",
    **dict.fromkeys(
        ("search", "about", "joint", "steady_std", "pseudo_state", "ceiling"), "the tests of filters show it"
    ),
    **dict.fromkeys(
        (
            f"{kind}.{name}"
            for kind in ("ekf", "ukf", "ckf", "dual_ekf")
            for name in ("curve_span", "jump_std")
        ),
        "it needs search, and test_search.py shows it",
    ),
    "status": "it has an input for each flag, and test_status.py shows it",
}
SWITCHES = ("enable", "reset", "reset_to", "implausible", "which", "empty", "full", "shared_std")
"""Inputs that a random signal would leave on for good."""


def quick_to_compile():
    """Each loop runs once, so optimising it would only cost time. Some versions of XLA lack these options."""
    options = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
    with contextlib.suppress(jax.errors.JaxRuntimeError):
        jax.jit(lambda x: x + 1, compiler_options=options)(0.0)
        return options
    return None


@functools.partial(jax.jit, compiler_options=quick_to_compile())
def _scanned(system, inputs):
    return jax.lax.scan(lambda state, row: system.step(state, *row), system.initial_state(), (DT, inputs))


def outcome(kind, given, wires=None):
    """All that a user sees of a run: the outputs and the warnings."""
    own = {key: value for key, value in given.items() if key != "model"}
    model = {"model": build(MODEL).system} if "model" in given else {}
    bare = BLOCK_TYPES[kind](**own, **model)
    ports = {name: port for name, port in bare.input_ports().items() if name not in SWITCHES}
    ports |= {"estimate": Input(size=len(ESTIMATE))} if "estimate" in ports else {}
    ports = {name: port for name, port in ports.items() if "pseudo" not in name or "pseudo_state" in given}
    diagram = Diagram(inputs={name: {"size": port.size or 1} for name, port in ports.items()})
    diagram.add("it", kind, **given).connect(*(f"{name} -> it.{name}" for name in ports))
    for name, value in (wires or {}).items():
        diagram.add(f"wired_{name}", "constant", value=value).connect(f"wired_{name} -> it.{name}")
    diagram.output(**{f"out{i}": f"it.{name}" for i, name in enumerate(bare.output_ports())})
    with warnings.catch_warnings(action="ignore"):
        system = build(diagram, untrained=True).system
    random = np.random.default_rng(1)
    inputs = {name: random.normal(0.3, 0.7, (120, p.size or 1)).squeeze() for name, p in ports.items()}
    for name in inputs.keys() & {"input", "set"} if kind in ("hold", "latch") else ():
        inputs[name][0] = np.nan
    inputs |= {"estimate": np.tile(ESTIMATE, (120, 1))} if "estimate" in inputs else {}
    state, outputs = _scanned(system, inputs)
    return np.concatenate([np.ravel(values) for values in outputs.values()]), list(system.doubts(state))


def same(one, other):
    return one.shape == other.shape and np.allclose(one, other, rtol=1e-9, atol=1e-12, equal_nan=True)


def other_values(option, name, value):
    if isinstance(option, NamedNumbers):
        return [{"count.soc": 0.02}, {"count.soc": 20.0}]
    if isinstance(option, Setting):
        if name in OTHER_SETTINGS:
            return [OTHER_SETTINGS[name]]
        return list(option.choices) or [not value if option.kind is bool else value + 1]
    if value is None:
        return []
    if isinstance(value, dict):
        return [{**value, "values": [2 * number for number in value["values"]]}]
    first = np.arange(np.size(value)).reshape(np.shape(value)) == 0
    return [(value + first * change).tolist() for change in (0.3, -0.3, 1, -0.9 * np.max(value), 30)]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in SHOWN_ELSEWHERE])
def test_every_option_and_every_wire_has_its_effect(kind):
    options = BLOCK_TYPES[kind].declared(Parameter | Setting | NamedNumbers)
    if family_of(BLOCK_TYPES[kind]) == "networks":  # Their settings act through the weights, in training.
        options = BLOCK_TYPES[kind].declared(Parameter)
    pending = {name for name in options if not {name, f"{kind}.{name}"} & SHOWN_ELSEWHERE.keys()}
    for given in GIVEN.get(kind, [{}]):
        values = {name: given.get(name, option.default) for name, option in options.items()}
        numbers = {
            name: value
            for name, value in values.items()
            if isinstance(options[name], Parameter) and isinstance(value, int | float | list)
        }
        before, said = outcome(kind, given)
        for name in sorted(pending):
            for other in other_values(options[name], name, values[name]):
                with contextlib.suppress(CellwireError, ValueError):  # It is out of bounds.
                    after, said_after = outcome(kind, {**given, name: other})
                    if not same(before, after) or said != said_after:
                        pending.remove(name)
                        break
            if name in numbers and name not in pending:
                assert same(after, outcome(kind, given, {**numbers, name: other})[0]), name
    assert not pending
