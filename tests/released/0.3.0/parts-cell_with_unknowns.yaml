# The cell model with a state for each of its known errors. Without such a state, a filter would blame that error on
# the SOC. docs/recommended.md has the equations.
format: 1
release: 0.3.0
title: Cell with its unknowns
parameters:
  soc0: 1.0
  offset: {value: 0.0, unit: "1", min: -0.25, max: 0.25, doc: "The current sensor's offset, in C"}
  growth: {value: 0.0, unit: "1", min: -0.8, max: 9, doc: "The growth of resistance beyond what the fade explains"}
  past_load: {value: 0.0, unit: "1", doc: "The mean load before switch-on, in C"}
  last_load: {value: 0.0, unit: "1", doc: "How far the last minute's load was from that mean, in C"}
  branch: {value: 0.0, unit: "1", doc: "The hysteresis at switch-on: 1 after a discharge, -1 after a charge"}
  knots: {value: [0, 0, 0, 0, 0], unit: "1", doc: "The OCV's systematic error at even steps of SOC, in standard deviations"}
  capacity_factor: {value: 1.0, unit: "1", doc: Scales the capacity for one cell of a pack}
  resistance_factor: {value: 1.0, unit: "1", doc: Scales the resistances for one cell of a pack}
  least_error: {value: 0.003, unit: V, min: 0, doc: The least error of the OCV. Other days and cells differ by this much}
  lasting_share: {value: 0.4, min: 0, doc: The part of the OCV's error that is the same on every pass}
  slow_share: {value: 0.3, min: 0, doc: How far the slow losses may be off under another kind of load}
  error_span: {value: 0.07, min: 1e-3, doc: "The other errors are correlated over this much SOC"}
  charge_share: {value: 1.5, min: 0, doc: "A used cell's further error in charge, as a share of the overpotential"}
  cycle_scatter: {value: 0.01, min: 0, doc: The relative scatter of the Ah from one discharge to the next}
  rated: nominal($cell.capacity)
inputs: {current: A, temperature: °C, logged: "1"}
blocks:
  use:
    type: expression
    states:
      fade: {unit: "1", min: -3, max: 0.8}
      cycles: {estimated: false}
    outputs: {current: A, speed: A, health: "1", fade: "1", cycles: "1"}
    formula:
      - current = current - $offset * $rated * logged
      - speed = current
      - cycled = fixed(abs(current)) * dt / (2 * 3600 * $rated)
      - cycles = cycles + cycled
      # The fade relaxes towards 0.5 as the cell is cycled. With the filter's steady_std, that makes it a Gauss–Markov
      # process, whose variance grows with cycles and not with time.
      - fade = fade + (0.5 - fade) * 2 * $cell.ageing.fade_per_cycle * cycled
      - health = 1 - fade
  cell:
    diagram: parts/cell
    capacity: $capacity_factor * $cell.capacity
    resistance_factor: $resistance_factor * (1 + $growth)
    diffusion.past_current: $past_load * $rated
    hysteresis.level0: 1
    error.least: $least_error
    error.slow_share: $slow_share
    # The bounds are wide, because clipping at 1 would hide from the filter that the count has run too high.
    counter.soc_min: -0.1
    counter.soc_max: 1.15
  past_drop:
    type: past_polarization
    resistance: $cell.r2
    time_constant: $cell.tau2
    past_current: ($past_load + $last_load) * $rated
  past_branch:
    type: past_branch
    law: linear
    magnitude: $cell.hysteresis
    rate: $cell.hysteresis_rate
    capacity: $rated
    branch0: $branch
  one: {type: constant, value: 1, unit: "1"}
  branch_error: {type: disturbance, span: "2 / max(nominal($cell.hysteresis_rate), 1) * 3600 * $rated"}
  rest_error: {type: disturbance, span: $error_span * 3600 * $rated}
  slow_error: {type: disturbance, span: $error_span * 3600 * $rated}
  terminal:
    type: expression
    outputs: {voltage: V, voltage_error: V}
    formula:
      - near = max(1 - abs(fixed(clip(soc, 0, 1)) * 4 - [0, 1, 2, 3, 4]), 0)
      - lasting = fixed(hypot($lasting_share * error, ageing_error)) * sum($knots * near)
      - passing = 0.3 * ageing_error
      # The scatter between cycles shifts the curve along the SOC. Without it, a steep knee would seem to give the SOC exactly.
      - moved = $cell.ocv(soc=soc + $cycle_scatter * (1 - soc), temperature=temperature) - $cell.ocv(soc, temperature)
      - voltage = voltage - past_drop - past_branch + rest_error * fixed(sqrt(error**2 + passing**2 + moved**2)) + slow_error + lasting
      # An aged cell's voltage in charge says little about its capacity, so the error in charge grows with the cycles.
      - in_charge = $charge_share * max(-overpotential, 0) * (1 - exp(-cycles / 10))
      - voltage_error = hypot(hypot(voltage_error, passing), in_charge)
buses:
  load: [use, temperature]
  parts: [temperature, cell.voltage, cell.voltage_error, cell.soc, cell.ageing_error, cell.overpotential, use.cycles, {error: cell.rest_error, past_drop: past_drop, past_branch: past_branch.voltage,
          rest_error: rest_error, slow_error: slow_error}]
wires:
  - inputs -> use
  - load -> cell, past_drop, past_branch, branch_error, rest_error, slow_error
  - cell.soc -> past_drop.soc, past_branch.soc
  - cell.branch -> past_branch.other_level
  - one -> branch_error.scale, rest_error.scale
  - branch_error -> past_branch.error
  - cell.slow_error -> slow_error.scale
  - parts -> terminal
outputs:
  voltage: terminal.voltage
  soc: cell.soc
  fade: use.fade
  cycles: use.cycles
  voltage_error: terminal.voltage_error
  overpotential: cell.overpotential
