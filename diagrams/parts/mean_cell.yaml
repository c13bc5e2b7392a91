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
  assumed_std: {value: 0.02, min: 0, doc: The soc_std of an estimator that puts out none}
inputs: {current: A, voltage: V, temperature: °C, cell_voltage: {unit: V, size: any}, bleed: {unit: A, size: any}, faulty: {default: -1}}
blocks:
  suspect: {type: delay, initial: -1}
  string:
    type: expression
    states: {watched: 0, moved: 0, weights: 0, bias: 0, usual: 0}
    outputs: {current: A, series: "1", voltage: V, with_cells: V}
    formula:
      - current = current + mean(bleed)
      - series = max(size(cell_voltage), $series)
      # The pack's voltage is sampled together with the current, but the cells' own voltages are more accurate. So a
      # steady gap between them is the pack sensor's bias, and a brief one means that the cells were read at another moment.
      - is_whole = count(cell_voltage) == series and min(cell_voltage) > 0.7 * max(cell_voltage) and not isnan(voltage) and suspect < 0
      - gap = where(is_whole, voltage - mean(cell_voltage), usual)
      - with_cells = voltage - gap
      - watched = watched + dt * is_whole
      # The gap also holds the drop in the busbars, and any recent move of the voltage. So steady readings at rest count most.
      - reading = voltage
      - moves = (watched > 0) * abs([reading - previous(reading), with_cells - previous(with_cells)])
      - moved = max([moves[0], moves[1], 0.7 * moved])
      - weight = is_whole * (min(dt, 60) + 1e-3) / (1e-3 + (current / nominal($cell.capacity))**2 + (moved / 0.01)**2)
      - weights = weights * exp(-min(dt, 60) / 86400) + weight
      - bias = bias + (clip(gap, -0.1, 0.1) - bias) * weight / (weights + 1e-9)
      - usual = usual + (gap - usual) * min((dt + 1e-3) / (min(watched, 60) + 1e-3), 1)
      # A bias under about 0.45% is left in, because two sound sensors may differ by that much.
      - voltage = voltage - bias * bias**6 / (bias**6 + (0.0045 * $cell.full_voltage)**6)
  estimator: {diagram: $estimator}
  assumed:
    type: expression
    formula:
      - soc_std = $assumed_std
      - capacity = nominal($cell.capacity)
      - usable_capacity = $cell.usable_capacity(temperature=$cell.reference_temperature, current=$cell.reference_current)
      - current_offset = 0
      - faults = 0
      - mismatch = missing()
      - state_fade = 0
      - logged = 1
  model: {type: ekf, enabled: if_used, model: parts/cell_with_unknowns, measure: soc, measurement_noise: 1e-4,
          known: [cell.rc*, cell.diffusion.lag, "*.level", use.fade], process_noise: {cell.counter.soc: 0.01}}
  flow: {type: expression, formula: current - current_offset, unit: A}
  mean_flow: {type: gain, gain: 1, unit: A, period: $period_of_cells}
buses:
  read: [inputs, string.current, string.voltage]
  known: [model.state, model.overpotential, assumed, {unclipped_soc: estimator.soc, state_soc: estimator.soc}, estimator]
  outputs: [known, inputs, {current: flow, mean_current: mean_flow, voltage: string.with_cells}, string.series]
wires:
  - inputs -> string
  - faulty -> suspect -> string
  - read -> estimator, flow
  - known.current_offset -> flow
  - flow -> mean_flow, model.current
  - estimator.soc -> model.soc
  - temperature -> model.temperature
  - assumed.logged -> model.logged
outputs:
  soc: estimator.soc
  mismatch: known.mismatch
  faults: known.faults
