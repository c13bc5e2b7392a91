"""The ways in which ``run`` goes: through a file or the clock, live from standard input, or in a window."""

from __future__ import annotations

import dataclasses
import io
import itertools
import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..cells import with_usable_reference
from ..datasets import open_log, open_log_blocks
from ..engine.interrupt import deferred_interrupt
from ..engine.result import Result
from ..engine.resuming import pause_before, seconds_since
from ..engine.simulation import Simulation
from ..errors import CellwireError, collecting_warnings, noting_warnings
from ..files.earlier_results import columns_in
from ..files.output import check_output
from ..files.tables import SIGNAL_SUFFIXES, result_file
from ..graph.following import settings_for, with_cell_voltage
from ..logs import Log, LogOptions
from ..logs.options import check_use_of_log
from ..logs.repair.pauses import LONGEST_DROPOUT
from ..logs.sources import LogSource, log_source
from .run_summary import USABLE_SOC, Summary
from .terminal import INTERRUPTED, note, progress

_LIVE_ROWS_PER_CHUNK = 1000
_STANDARD_INPUT = 0
Clocked = tuple[float, dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The flags of ``run``."""

    diagram: str
    cell: str | None
    settings: dict[str, Any]
    record: tuple[str, ...]
    seed: int
    log: str | LogSource | None
    log_options: LogOptions
    usable_reference: bool
    duration: float | None
    dt: float | None
    out: Path | None
    plot: Path | None
    figure: dict[str, Any] = dataclasses.field(default_factory=dict)
    window: bool
    screenshot: Path | None
    save_state: Path | None
    resume: Path | None
    smooth: bool = False


def carry_out(request: Request) -> int:
    """Run, write what was asked for, print the summary, and give the exit status."""
    started = time.perf_counter()
    simulation = Simulation(
        request.diagram,
        request.cell,
        request.settings,
        record=request.record,
        seed=request.seed,
        smooth=request.smooth,
    )
    if request.log == "-" and (stated := settings_for(simulation.built, vars(request.log_options))):
        request = dataclasses.replace(request, settings=stated | request.settings)
        simulation.set(request.settings)
    _check(request, simulation)
    if request.resume:
        simulation.load_state(request.resume)
    built = simulation.built
    written = list(dict.fromkeys([*built.outputs, *request.record]))
    if request.plot:
        from ..plots.collector import PlotCollector
        from ..plots.figure import scope_signals

        simulation.record(*request.record, *scope_signals(built))
    summary, kept = Summary(built, request.usable_reference), None
    source = _in_window if request.window else _live if request.log == "-" else _in_chunks
    with ExitStack() as stack:
        write = stack.enter_context(result_file(request.out)) if request.out else None
        for chunk in source(request, simulation, summary):
            summary.built = built = simulation.built  # By now it has the log's number of cells.
            summary.add(chunk)
            if request.plot:
                kept = kept or PlotCollector(built)
                # The scopes compare the reference with soc, which is relative to the rated capacity.
                kept.add(dataclasses.replace(chunk, reference=None) if request.usable_reference else chunk)
            if write:
                write(chunk.select(written).to_frame())
        if not summary.samples:
            raise summary.failure or CellwireError("No sample was run, so nothing was written.")
    if request.save_state:
        simulation.save_state(request.save_state)
    if request.plot and kept:
        from ..plots.figure import plot_result

        name = log_source(request.log).name if request.log else None
        plot_result(built, kept.result(), request.plot, source=name, **request.figure)
    files = [path for path in (request.out, request.plot, request.screenshot, request.save_state) if path]
    summary.show(time.perf_counter() - started, files, sys.stderr if request.log == "-" else sys.stdout)
    if summary.failure:
        raise summary.failure
    return INTERRUPTED if summary.interrupted and not request.window else 0


def _check(request: Request, simulation: Simulation) -> None:
    built = simulation.built
    log = _STANDARD_INPUT if request.log == "-" else log_source(request.log) if request.log else None
    inputs = [*built.files, *(log.files if isinstance(log, LogSource) else [log])]
    kinds = [
        (request.out, SIGNAL_SUFFIXES),
        (request.plot, (".png", ".svg", ".pdf")),
        (request.screenshot, (".png",)),
        (request.save_state, (".json",)),
    ]
    for path, suffixes in kinds:
        if path:
            check_output(path, inputs, suffixes)
    is_piped = log == _STANDARD_INPUT or (isinstance(log, LogSource) and log.path.is_fifo())
    if is_piped and request.out and request.out.is_file():
        _spare_measurement(request.out, simulation)
    if request.plot and request.screenshot and request.plot.resolve() == request.screenshot.resolve():
        raise CellwireError("--plot and --screenshot need different files.")
    check_use_of_log(
        built.name,
        has_inputs=bool(built.inputs),
        has_log=request.log is not None,
        options=request.log_options,
        is_timed=request.duration is not None or request.dt is not None,
    )
    if request.smooth and request.log == "-":
        raise CellwireError("--smooth needs the whole log, so it cannot follow live lines. Give a file.")
    if request.window and (request.resume or request.save_state):
        raise CellwireError(
            "A window restarts its run at will, so it takes neither --resume nor --save-state."
        )
    if request.usable_reference and (request.window or request.log in (None, "-") or not built.cell):
        raise CellwireError("--reference usable needs a log file and a cell, and does not go with --scope.")
    if request.usable_reference and USABLE_SOC not in built.outputs:
        raise CellwireError(
            f"--reference usable scores an output named {USABLE_SOC}, and {built.name} has none."
        )
    if request.out and not built.outputs and not request.record:
        raise CellwireError(
            f"{built.name} has no outputs to write. Add an 'outputs:' section, or use --record."
        )


def _spare_measurement(out: Path, simulation: Simulation) -> None:
    """A pipe does not say which file feeds it. So ``out`` is replaced only if it is a result."""
    columns, built = list(dict.fromkeys(name.partition("[")[0] for name in columns_in(out))), simulation.built
    if not out.stat().st_size or columns == ["time", *simulation.recorded]:
        return
    # Another diagram's result has some of these outputs too, and is no log.
    if columns[:1] == ["time"] and {*columns} & {*built.outputs} and not {*columns} & {*built.inputs}:
        try:
            with collecting_warnings():
                next(open_log_blocks(out, need_voltage=False))
        except CellwireError:
            return
    raise CellwireError(
        f"{out} is no earlier result, and may be the log that is piped in. Choose another --out."
    )


def _logs(request: Request, simulation: Simulation) -> Iterator[Log]:
    path, options, cell = request.log or "", request.log_options, simulation.built.cell
    if request.usable_reference and cell:
        return iter([with_usable_reference(open_log(path, options, **simulation.built.log_needs), cell)])
    return open_log_blocks(path, options, **simulation.built.log_needs)


def _in_chunks(request: Request, simulation: Simulation, summary: Summary) -> Iterator[Result]:
    data = None
    total = request.duration or simulation.built.duration
    if request.log is not None:
        logs = _logs(request, simulation)
        head = list(itertools.islice(logs, 2))
        total = head[0].duration if len(head) == 1 else None
        if len(head) == 1:
            summary.find_profile(head[0])
        data = map(summary.watch, itertools.chain(_drained(head), logs))
    start = simulation.time if request.log is None and simulation.time else 0.0
    chunks = simulation.chunks(data, duration=request.duration, dt=request.dt, resume=bool(request.resume))
    name = simulation.built.name
    with progress(name, total) as advance:
        if request.smooth:  # The first two passes leave nothing to keep, so Ctrl-C ends them at once.
            simulation.on_progress = lambda way, time: advance(time - start, label=f"{name}: {way}")
            chunks = itertools.chain(list(itertools.islice(chunks, 1)), chunks)
        with deferred_interrupt() as interrupt:
            for chunk in chunks:
                yield chunk
                advance(chunk.time[-1] - start, label=f"{name}: {summary.samples:,} samples")
                if interrupt.is_set():
                    summary.interrupted = True
                    return


def _drained(logs: list[Log]) -> Iterator[Log]:
    while logs:
        yield logs.pop(0)


def _samples(request: Request, simulation: Simulation) -> Iterator[Clocked]:
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(errors="replace")
    if threading.current_thread() is threading.main_thread() and callable(
        handler := signal.getsignal(signal.SIGINT)
    ):
        # Polars has put in a handler of its own, after which a read that waits for a line just goes on.
        signal.signal(signal.SIGINT, handler)
    from ..logs.live.feed import clocked_samples

    needs = simulation.built.log_needs
    return clocked_samples(
        sys.stdin, request.log_options, need_voltage=needs["need_voltage"], capacity=needs["capacity"]
    )


def _step(simulation: Simulation, time: float, sample: Mapping[str, Any]) -> dict[str, Any]:
    readings = with_cell_voltage(sample)
    return simulation.step(
        time, **{name: readings[name] for name in simulation.built.inputs if name in readings}
    )


def _started(simulation: Simulation, samples: Iterator[Clocked]) -> Iterator[Clocked]:
    """The same samples, once the simulation has been led from its state's time to just before the first."""
    if not (head := list(itertools.islice(samples, 1))):
        return
    origin, first = head[0]
    simulation.follow(first, is_sample=True)
    if simulation.time is not None:
        elapsed = seconds_since(origin - simulation.time)
        # As after any jump of the time, the next line shows the usual step.
        head += itertools.islice(samples, int(elapsed > LONGEST_DROPOUT))
        simulation.time = -elapsed
        if pause := pause_before(elapsed, np.array([sample["time"] for _, sample in head]), first):
            _step(simulation, *pause)
    yield from itertools.chain(head, samples)


def _live(request: Request, simulation: Simulation, summary: Summary) -> Iterator[Result]:
    """Answer each line at once. A feed cannot be read again, so what came before an error is kept."""
    built, rows = simulation.built, list[dict[str, Any]]()
    shown = list(dict.fromkeys([*built.outputs, *request.record]))

    def gathered(rows: list[dict[str, Any]]) -> Result:
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        times = columns.pop("time")
        return Result(times, columns, {name: built.signals[name].unit for name in columns})

    origin, is_first = 0.0, True
    try:
        for origin, sample in _started(simulation, _samples(request, simulation)):  # noqa: B007
            rows.append({"time": sample["time"], **_step(simulation, sample["time"], sample)})
            answer = gathered(rows[-1:]).select(shown).columns()
            if is_first:
                print(",".join(answer))
                is_first = False
            print(",".join("" if np.isnan(v[0]) else repr(float(v[0])) for v in answer.values()), flush=True)
            if len(rows) == _LIVE_ROWS_PER_CHUNK:
                yield gathered(rows)
                rows = []
            if simulation.stopped:
                break
    except (KeyboardInterrupt, BrokenPipeError):
        summary.interrupted = True
    except CellwireError as error:
        summary.failure = error
    if simulation.time is not None:
        simulation.time += origin  # A saved state remembers the feed's own clock.
    simulation.warn_of_doubts()
    if rows:
        yield gathered(rows)


def _in_window(request: Request, simulation: Simulation, summary: Summary) -> Iterator[Result]:
    from ..window.launch import watch
    from ..window.playback.feed import live_feed
    from ..window.playback.log_choice import LogChoice
    from ..window.playback.session import WindowSetup

    data: Any = None
    said: list[str] = []
    if request.log == "-":
        data = live_feed(sample for _, sample in _samples(request, simulation))
    elif request.log is not None:
        with noting_warnings(said):
            data = open_log(request.log, request.log_options, **simulation.built.log_needs)
        summary.find_profile(summary.watch(data))
    setup = WindowSetup(
        request.diagram,
        data,
        cell=request.cell,
        settings=request.settings,
        record=simulation.recorded,
        seed=request.seed,
        duration=request.duration,
        dt=request.dt,
        warnings=said,
        smooth=request.smooth,
        log=LogChoice.of(request.log, request.log_options) if request.log and request.log != "-" else None,
    )
    if (result := watch(setup, request.screenshot)) is not None:
        if missing := [name for name in simulation.recorded if name not in result]:
            raise CellwireError(f"The diagram was edited and no longer has '{missing[0]}'. Run it again.")
        summary.interrupted = result.ending == "interrupted"
        yield result
    elif not (request.out or request.plot):
        note("The window was closed with no run of this data.")
        raise SystemExit(0)
