"""Train the weights that come with Cellwire, on runs with role ``fit`` only."""

from __future__ import annotations

import time
import warnings
from collections.abc import Collection

from cellwire.runner import CellwireError, CellwireWarning, Log, Simulation
from cellwire.runner.files.shipped import CELLS
from cellwire.runner.train import train_networks

from .data import LG, PANASONIC, SAMSUNG, Data, load

SHIPPED = [
    *((SAMSUNG, name) for name in ("dual_ekf_bpnn", "ekf_bpnn", "low_soc_fusion", "ekf_bp_fusion")),
    (PANASONIC, "ekf_bp_fusion"),
    (LG, "ekf_bp_fusion"),
    *((SAMSUNG, name) for name in ("sru_ukf", "gru", "lstm")),
]


def retrain(data: Data, names: Collection[str]) -> None:
    """Train these diagrams, or "all". With no name, train those whose weights no longer fit their cell."""
    if strange := set(names) - {"all", *(diagram for _, diagram in SHIPPED)}:
        raise CellwireError(f"No weights are shipped for '{min(strange)}'.")
    for cell, diagram in SHIPPED:
        if not (diagram in names or "all" in names if names else _is_stale(cell, diagram)):
            continue
        started = time.process_time()
        training = train_networks(diagram, cell, _logs(data, cell, diagram))
        if training.interrupted:
            raise KeyboardInterrupt
        (CELLS / cell).mkdir(exist_ok=True)
        training.save(CELLS / cell / f"{diagram}.npz")
        score = training.scores["network"]
        print(
            f"{diagram} on {cell}: RMSE {100 * score.training:.2f} points in training, "
            f"{100 * score.validation:.2f} in validation; {time.process_time() - started:.0f} s of CPU",
            flush=True,
        )


def _logs(data: Data, cell: str, diagram: str) -> list[Log]:
    # The two *_bpnn filters hold near 25 °C only. The LG cell has no drive cycle with role fit.
    wanted = {"ambient": 25} if diagram.endswith("_bpnn") else {}
    runs = data.runs(cell, "fit", drive_cycles=cell != LG, **wanted)
    # A whole Samsung run also shows a charge, rests and the SOC above 80%.
    return [load(run, whole=cell == SAMSUNG) for run in runs]


def _is_stale(cell: str, diagram: str) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("error", CellwireWarning)
        try:
            return CELLS / cell / f"{diagram}.npz" not in Simulation(diagram, cell).built.files
        except (CellwireError, CellwireWarning):
            return True
