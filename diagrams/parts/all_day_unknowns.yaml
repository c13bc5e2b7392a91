# The all-day cell as a filter must see it. Any error that the model has no state for is absorbed by the SOC
# estimate, so each has one here. Run by itself, this is the all-day cell.
format: 1
release: 0.3.0
title: All-day cell with its unknowns
parameters:
  soc0: 1.0
  offset: {value: 0.0, unit: "1", min: -0.25, max: 0.25, doc: "The current sensor's offset, in C"}
  fade: {value: 0.0, unit: "1", min: -3, max: 0.8, doc: The part of the rated capacity that is lost}
  growth: {value: 0.0, unit: "1", min: -0.8, max: 9, doc: "Of the resistance, beyond what the fade explains"}
  past_load: {value: 0.0, unit: "1", doc: "The mean load before switch-on, in C"}
  last_load: {value: 0.0, unit: "1", doc: "How far the last minute's was from that, in C"}
  branch: {value: 0.0, unit: "1", doc: "The hysteresis at switch-on: 1 after a discharge, -1 after a charge"}
  least_error: {value: 0.004, unit: V, min: 0, doc: What a fit's residuals do not show of other days and cells}
  slow_share: {value: 0.3, min: 0, doc: How far the slow losses may be off under another kind of load}
  error_span: {value: 0.07, min: 1e-3, doc: "The charge that an error lasts for, as a part of the capacity"}
  rated: nominal($cell.capacity)
inputs: {current: A, temperature: °C, logged: "1"}
blocks:
  flow: {type: expression, formula: current - $offset * $rated * logged, unit: A}
  cell:
    diagram: parts/all_day_cell
    capacity: $cell.capacity * (1 - $fade)
    resistance_factor: (1 + $growth) / (1 - $fade)
    diffusion.past_current: $past_load * $rated
    hysteresis.level0: 1
    error.least: $least_error
    error.slow_share: $slow_share
    # A bound at full would hide that the count has run too high.
    counter.soc_min: -0.1
    counter.soc_max: 1.15
  past_drop:
    type: past_polarization
    resistance: $cell.all_day.r2
    time_constant: $cell.all_day.tau2
    past_current: ($past_load + $last_load) * $rated
  past_branch:
    type: past_branch
    law: linear
    magnitude: $cell.all_day.hysteresis
    rate: $cell.all_day.hysteresis_rate
    capacity: $rated
    branch0: $branch
  one: {type: constant, value: 1, unit: "1"}
  branch_error: {type: disturbance, span: "2 / max(nominal($cell.all_day.hysteresis_rate), 1) * 3600 * $rated"}
  rest_error: {type: disturbance, span: $error_span * 3600 * $rated}
  slow_error: {type: disturbance, span: $error_span * 3600 * $rated}
  terminal: {type: sum, signs: "+--++"}
buses:
  load: {current: flow, speed: flow, temperature: temperature}
wires:
  - inputs -> flow
  - load -> cell, past_drop, past_branch, branch_error, rest_error, slow_error
  - cell.soc -> past_drop.soc, past_branch.soc
  - cell.branch -> past_branch.other_level
  - one -> branch_error.scale
  - branch_error.output -> past_branch.error
  - cell.rest_error -> rest_error.scale
  - cell.slow_error -> slow_error.scale
  - cell.voltage -> terminal.a
  - past_drop.voltage -> terminal.b
  - past_branch.voltage -> terminal.c
  - rest_error.output -> terminal.d
  - slow_error.output -> terminal.e
outputs:
  voltage: terminal.output
  soc: cell.soc
  voltage_error: cell.voltage_error
  overpotential: cell.overpotential
