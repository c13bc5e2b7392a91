"""The same work in FilterPy, PathSim, bdsim and C. Each function sets up, and gives a function that runs."""

from __future__ import annotations

import contextlib
import ctypes
import io
import math
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from work import (
    CAPACITY,
    ESTIMATED,
    INITIAL_STD,
    OCV_POINTS,
    PROCESS_NOISE,
    R0,
    R1,
    R2,
    SOC0,
    SOC_POINTS,
    STATES,
    TAU1,
    TAU2,
    VOLTAGE_NOISE,
)

Run = Callable[[], Any]
_OCV = OCV_POINTS.tolist()


def _ocv(soc: float) -> tuple[float, float]:
    index = min(max(int(10 * soc), 0), 9)
    rise = _OCV[index + 1] - _OCV[index]
    return _OCV[index] + (10 * soc - index) * rise, 10 * rise


def _rows(log: dict[str, Any]) -> list[tuple[float, float, float]]:
    steps = np.diff(log["time"], prepend=log["time"][0])
    return list(zip(steps.tolist(), log["current"].tolist(), log["voltage"].tolist(), strict=True))


def filterpy_ekf(log: dict[str, Any]) -> Run:
    from filterpy.kalman import ExtendedKalmanFilter

    rows, noise = _rows(log), np.diag([PROCESS_NOISE[name] ** 2 for name in STATES])

    def slope(x: Any) -> Any:
        return np.array([[_ocv(x[0])[1], -1.0, -1.0]])

    def voltage_of(x: Any, current: float) -> Any:
        return np.array([_ocv(x[0])[0] - R0 * current - x[1] - x[2]])

    def run() -> Any:
        ekf, soc, last_dt = ExtendedKalmanFilter(3, 1), [], None
        ekf.x, ekf.P = np.array([SOC0, 0.0, 0.0]), np.diag([INITIAL_STD[name] ** 2 for name in STATES])
        ekf.R = np.array([[VOLTAGE_NOISE**2]])
        for dt, current, voltage in rows:
            if dt != last_dt:
                first, second, last_dt = math.exp(-dt / TAU1), math.exp(-dt / TAU2), dt
                ekf.F, ekf.Q = np.diag([1.0, first, second]), noise * dt
                ekf.B = np.array([-dt / (3600 * CAPACITY), R1 * (1 - first), R2 * (1 - second)])
            ekf.predict(current)
            ekf.update(voltage, slope, voltage_of, hx_args=current)
            soc.append(ekf.x[0])
        return np.array(soc)

    return run


def filterpy_ukf(log: dict[str, Any]) -> Run:
    from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

    rows, scale = _rows(log), np.array([1, 1, 1, R0, R1])
    std, noise = (
        np.array([table[n] for n in STATES + ESTIMATED]) / scale for table in (INITIAL_STD, PROCESS_NOISE)
    )

    def advance(x: Any, dt: float, current: float) -> Any:
        first, second = math.exp(-dt / TAU1), math.exp(-dt / TAU2)
        fast = first * x[1] + (1 - first) * math.exp(x[4]) * current
        slow = second * x[2] + (1 - second) * R2 * current
        return np.array([x[0] - current * dt / (3600 * CAPACITY), fast, slow, x[3], x[4]])

    def voltage_of(x: Any, current: float) -> Any:
        return np.array([_ocv(x[0])[0] - math.exp(x[3]) * current - x[1] - x[2]])

    def run() -> Any:
        points, soc, growth = MerweScaledSigmaPoints(5, alpha=1.0, beta=2.0, kappa=0.0), [], np.diag(noise**2)
        ukf = UnscentedKalmanFilter(5, 1, 1.0, voltage_of, advance, points)
        ukf.x, ukf.P = np.array([SOC0, 0.0, 0.0, math.log(R0), math.log(R1)]), np.diag(std**2)
        ukf.R = np.array([[VOLTAGE_NOISE**2]])
        for dt, current, voltage in rows:
            ukf.Q = growth * dt
            ukf.predict(dt, current=current)
            # Cellwire draws the points again here, so that they carry Q. FilterPy has to be told to.
            ukf.sigmas_f = points.sigma_points(ukf.x, ukf.P)
            ukf.update(np.array([voltage]), current=current)
            soc.append(ukf.x[0])
        return np.array(soc)

    return run


def c_ekf(log: dict[str, Any]) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(__file__).with_name("ekf_by_hand.c"), f"{folder}/ekf.so"
        subprocess.run(["cc", "-O3", "-shared", "-fPIC", source, "-o", binary, "-lm"], check=True)
        library = ctypes.CDLL(binary)
    tuning = [
        SOC0,
        VOLTAGE_NOISE,
        *(table[name] for table in (INITIAL_STD, PROCESS_NOISE) for name in STATES),
    ]
    given = (
        log["time"],
        log["current"],
        log["voltage"],
        [CAPACITY, R0, R1, TAU1, R2, TAU2],
        OCV_POINTS,
        tuning,
    )
    arrays = [np.ascontiguousarray(values, dtype=float) for values in given]

    def run() -> Any:
        soc = np.empty(len(arrays[0]))
        library.run_ekf(ctypes.c_long(len(soc)), *(ctypes.c_void_p(a.ctypes.data) for a in (*arrays, soc)))
        return soc

    return run


# The peers integrate in continuous time. With these rates, one Euler step of 1 s is the exact step.
_RATES = [(1 - math.exp(-1 / TAU1), R1), (1 - math.exp(-1 / TAU2), R2)]


def pathsim_plant(log: dict[str, Any]) -> Run:
    from pathsim import Connection, Simulation
    from pathsim.blocks import Adder, Amplifier, Function, Integrator, Scope, Source
    from pathsim.solvers import EUF

    current = log["current"].tolist()
    source, scope = Source(lambda t: current[min(round(t), len(current) - 1)]), Scope()
    per_amp, soc, r0, terminal = (
        Amplifier(-1 / (3600 * CAPACITY)),
        Integrator(SOC0),
        Amplifier(R0),
        Adder("+---"),
    )
    ocv = Function(lambda x: np.interp(x, SOC_POINTS, OCV_POINTS))
    blocks = [source, scope, per_amp, soc, r0, terminal, ocv]
    pairs = [
        (source, per_amp),
        (per_amp, soc),
        (soc, ocv),
        (ocv, terminal[0]),
        (source, r0),
        (r0, terminal[1]),
    ]
    for port, (rate, resistance) in enumerate(_RATES, 2):
        gained, lost, change, lag = (
            Amplifier(rate * resistance),
            Amplifier(rate),
            Adder("+-"),
            Integrator(0.0),
        )
        blocks += [gained, lost, change, lag]
        pairs += [(source, gained), (gained, change[0]), (lag, lost), (lost, change[1]), (change, lag)]
        pairs.append((lag, terminal[port]))
    wires = [Connection(*pair) for pair in [*pairs, (terminal, scope)]]
    simulation = Simulation(blocks, wires, dt=1.0, Solver=EUF, log=False)

    def run() -> Any:
        simulation.run(len(current) - 1, reset=True)
        return scope.read()[1][0][: len(current)]

    return run


def bdsim_plant(log: dict[str, Any]) -> Run:
    import bdsim

    current = log["current"].tolist()
    with contextlib.redirect_stdout(io.StringIO()):
        simulator = bdsim.BDSim(sysargs=False, graphics=False, progress=False, quiet=True, banner=False)
        diagram = simulator.blockdiagram()
        clock = diagram.clock(1.0, "s")
        # Its clock first ticks at 1 s, so the log starts there.
        source = diagram.FUNCTION(lambda t: current[max(round(t) - 1, 0)])
        per_amp, soc = diagram.GAIN(-1 / (3600 * CAPACITY)), diagram.DINTEGRATOR(clock, x0=SOC0)
        ocv, r0 = diagram.FUNCTION(lambda x: np.interp(x, SOC_POINTS, OCV_POINTS)), diagram.GAIN(R0)
        terminal = diagram.SUM("+---")
        pairs = [(diagram.TIME(), source), (source, per_amp), (per_amp, soc), (soc, ocv), (ocv, terminal[0])]
        pairs += [(source, r0), (r0, terminal[1]), (terminal, diagram.NULL())]
        for port, (rate, resistance) in enumerate(_RATES, 2):
            gained, lost = diagram.GAIN(rate * resistance), diagram.GAIN(rate)
            change, lag = diagram.SUM("+-"), diagram.DINTEGRATOR(clock, x0=0.0)
            pairs += [(source, gained), (gained, change[0]), (lag, lost), (lost, change[1]), (change, lag)]
            pairs.append((lag, terminal[port]))
        for pair in pairs:
            diagram.connect(*pair)
        diagram.compile()

    def run() -> Any:
        with contextlib.redirect_stdout(io.StringIO()):
            return simulator.run(diagram, T=len(current), watch=[terminal]).y[1:, 0]

    return run
