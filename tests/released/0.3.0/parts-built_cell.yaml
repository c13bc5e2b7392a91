# One cell of a simulated pack: parts/cell, parts/full_cell or a copy of one, set apart
# from the others by its size, its health, its resistance, its place in the pack and its self-discharge.
format: 1
release: 0.3.0
title: Cell as built into a pack
parameters:
  model: parts/cell
  soc0: 1.0
  capacity_factor: {value: 1.0, unit: "1", min: 0}
  health: {value: 1.0, unit: "1", min: 0.1, max: 1.5, doc: The present capacity over the rated one. Only a model that ages uses it}
  resistance_factor: {value: 1.0, unit: "1", min: 0}
  warmer: {value: 0.0, unit: °C, doc: How much warmer this cell is than the pack}
  self_discharge: {value: 0.0, unit: "1", min: 0, doc: The SOC that it loses in a day}
inputs: [current, temperature]
blocks:
  own:
    type: expression
    outputs: {current: A, temperature: °C, health: "1"}
    formula:
      - current = current + $self_discharge * $capacity_factor * nominal($cell.capacity) / 24
      - temperature = temperature + $warmer
      - health = $health
  cell:
    diagram: $model
    capacity: $capacity_factor * $cell.capacity
    resistance_factor: $resistance_factor
    # A cell that is driven past its rated capacity must go on to its cut-off, and not stay at 0.
    counter.soc_min: -0.2
    counter.soc_max: 1.2
wires:
  - inputs -> own -> cell
outputs:
  voltage: cell.voltage
  soc: cell.soc
  temperature: own.temperature
