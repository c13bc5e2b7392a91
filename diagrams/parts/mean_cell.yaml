# All that a pack needs to know of its mean cell, from any estimator. What that one does not put out comes from
# `assumed`, and from the cell's model, which follows the estimator's SOC. See docs/packs.md.
format: 1
release: 0.3.0
title: Mean cell of a string
parameters:
  soc0: 0.5
  estimator: recommended
  series: {value: 1, min: 1}
  period_of_cells: {value: 10, unit: s}
  assumed_std: {value: 0.02, min: 0, doc: For an estimator that puts out no soc_std}
inputs: {current: A, voltage: V, temperature: °C, cell_voltage: {unit: V, size: any}, bleed: {unit: A, size: any}}
blocks:
  string:
    type: expression
    outputs: {current: A, series: "1"}
    formula:
      - current = current + mean(bleed)
      - series = max(size(cell_voltage), $series)
  estimator: {diagram: $estimator}
  assumed:
    type: expression
    formula:
      - soc_std = $assumed_std
      - capacity = nominal($cell.capacity)
      - current_offset = 0
      - mismatch = missing()
      - state_fade = 0
      - logged = 1
  model: {type: ekf, enabled: if_used, model: parts/cell_with_unknowns, measure: soc, measurement_noise: 1e-4,
          known: [cell.rc*, cell.diffusion.lag, "*.level", use.fade], process_noise: {cell.counter.soc: 0.01}}
  flow: {type: expression, formula: current - current_offset, unit: A}
  mean_flow: {type: gain, gain: 1, unit: A, period: $period_of_cells}
buses:
  read: [inputs, string.current]
  known: [model.state, model.overpotential, assumed, {unclipped_soc: estimator.soc, state_soc: estimator.soc}, estimator]
  outputs: [known, inputs, {current: flow, mean_current: mean_flow}, string.series]
wires:
  - inputs -> string
  - read -> estimator, flow
  - known.current_offset -> flow
  - flow -> mean_flow, model.current
  - estimator.soc -> model.soc
  - temperature -> model.temperature
  - assumed.logged -> model.logged
outputs:
  soc: estimator.soc
  mismatch: known.mismatch
