# The full cell, with what a filter cannot know about it: its health, the current sensor's offset, the hysteresis
# branch and the load before switch-on, its slow losses under a heavier load than was fitted, and two errors of the
# model that last for a while. Run by itself, it is the full cell.
format: 1
release: 0.1.0
title: Cell with its unknowns
parameters:
  soc0: 1.0
  capacity_factor: {value: 1.0, unit: "1", min: 0.3, max: 1.5}
  resistance_factor: {value: 1.0, unit: "1", min: 0.2, max: 10}
  offset_rate: {value: 0.0, unit: "1", min: -0.25, max: 0.25, doc: "The current sensor's offset, in C."}
  branch0: {value: 1.0, unit: "1", min: -1, max: 1, doc: "1 at switch-on after a discharge, -1 after a charge."}
  past_rate: {value: 0.0, unit: "1", doc: "The load before switch-on, in C, as diffusion remembers it."}
  recent_rate: {value: 0.0, unit: "1", doc: "The same, as the slow RC pair remembers it."}
  overload_miss: {value: 0.0, unit: "1", doc: "The part by which the slow resistance is off in an overload."}
  error_span: {value: 0.15, min: 1e-3, doc: "The charge that an error lasts for, as a part of the capacity."}
  error_weight: {value: 0.8, min: 0, doc: Scales the error that the cell file states.}
  least_error: {value: 0.004, unit: V, min: 0, doc: What a fit's residuals do not show of other days.}
  ocv_error:
    value: clip(nominal($cell.full_cell.error_at_rest) / 0.005 - 2, 0.2, 1)
    doc: The part of the stated error that lasts. In a rough or hand-written cell, all of it does.
  gap_error: {value: 0.3, min: 0, doc: "A further lasting error, as a part of the hysteresis."}
inputs: [current, temperature]
blocks:
  cell:
    diagram: parts/full_cell
    capacity: $cell.capacity * $capacity_factor
    resistance_factor: $resistance_factor
    current_offset: $offset_rate * nominal($cell.capacity)
    diffusion.past_current: $past_rate * nominal($cell.capacity)
    hysteresis.level0: 1
    counter.soc_min: -0.1
  offset: {type: constant, value: $offset_rate * nominal($cell.capacity), unit: A}
  flow: {type: sum, signs: "+-"}
  after_charge:
    type: hysteresis
    law: linear
    magnitude: $cell.full_cell.hysteresis
    rate: $cell.full_cell.hysteresis_rate
    capacity: nominal($cell.capacity)
    level0: -1
  branch_gap: {type: sum, signs: "+-"}
  branch: {type: gain, gain: (1 - $branch0) / 2, unit: V}
  fading: {type: rc_network, resistance: 0, time_constant: $cell.full_cell.tau2, voltage0: 1}
  recent: {type: gain, gain: $recent_rate * nominal($cell.capacity), unit: A}
  sustained: {type: low_pass, time_constant: 200}
  fitted: {type: limit, low: -$cell.sustained_current, high: $cell.sustained_current}
  overload: {type: sum, signs: "+-"}
  missed: {type: gain, gain: $overload_miss}
  unseen: {type: sum, signs: "++"}
  unseen_drop: {type: series_resistance, resistance: $cell.full_cell.r2}
  stated: {type: gain, gain: $error_weight, unit: V}
  least: {type: constant, value: $least_error, unit: V}
  error: {type: expression, formula: sqrt(stated**2 + least**2), unit: V}
  error_share: {type: gain, gain: $ocv_error, unit: V}
  gap_share: {type: ocv, curve: $gap_error * $cell.full_cell.hysteresis}
  ocv_doubt: {type: sum, signs: "++"}
  ocv_miss: {type: disturbance, span: $error_span * 3600 * nominal($cell.capacity)}
  load_miss: {type: disturbance, span: 0.4 * $error_span * 3600 * nominal($cell.capacity)}
  terminal: {type: sum, signs: "+++--"}
wires:
  - current -> cell.current, flow.a
  - offset.output -> flow.b
  - flow.output -> after_charge.current, fading.current, ocv_miss.speed, load_miss.speed
  - temperature -> cell.temperature, after_charge.temperature, gap_share.temperature
  - temperature -> fading.temperature, unseen_drop.temperature
  - cell.soc -> after_charge.soc, gap_share.soc, unseen_drop.soc
  - fading.voltage -> recent -> unseen.a
  - flow.output -> sustained -> fitted -> overload.b
  - sustained.output -> overload.a
  - overload.output -> missed -> unseen.b
  - unseen.output -> unseen_drop.current
  - cell.hysteresis_voltage -> branch_gap.a
  - after_charge.voltage -> branch_gap.b
  - cell.voltage_error -> stated.input, error_share.input
  - stated.output -> error.stated
  - least.output -> error.least
  - error_share.output -> ocv_doubt.a
  - gap_share.voltage -> ocv_doubt.b
  - ocv_doubt.output -> ocv_miss.scale
  - cell.overpotential -> load_miss.scale
  - cell.voltage -> terminal.a
  - branch_gap.output -> branch -> terminal.b
  - ocv_miss.output -> terminal.c
  - load_miss.output -> terminal.d
  - unseen_drop.voltage -> terminal.e
outputs:
  voltage: terminal.output
  voltage_error: error.output
