# Groups in series, each of cells in parallel. Every cell draws its own values. soc0, health, each factor and self_discharge
# may also be a list with a value for each group, or for each cell, as for one weak cell.
format: 1
release: 0.3.0
title: Simulated pack
parameters:
  series: {value: 12, min: 1}
  parallel: {value: 1, min: 1}
  model: {value: parts/cell, doc: The cell model. It may also be parts/full_cell}
  seed: {value: 0, doc: Another seed gives another pack}
  soc0: 0.9
  soc_std: {value: 0.01, min: 0}
  capacity_factor: 1.0
  capacity_spread: {value: 0.02, min: 0, doc: "The standard deviation, as a part of the mean"}
  health: {value: 1.0, doc: Moves each cell along the cell file's path of ageing}
  resistance_factor: 1.0
  resistance_spread: {value: 0.05, min: 0}
  temperature_std: {value: 1.0, unit: °C, min: 0}
  self_discharge: {value: 0.0005, min: 0, doc: The SOC that a cell loses in a day}
  self_discharge_spread: {value: 0.3, min: 0}
inputs:
  current: A
  temperature: °C
  bleed: {unit: A, size: any, default: 0, doc: What balancing draws from each group}
blocks:
  flow: {type: sum}
  groups:
    type: parallel
    for_each: $series
    count: $parallel
    model:
      diagram: parts/built_cell
      model: $model
      soc0: {mean: $soc0, std: $soc_std, min: 0, max: 1, seed: $seed}
      capacity_factor: {mean: $capacity_factor, spread: $capacity_spread, seed: $seed}
      health: {mean: $health, std: 0}
      resistance_factor: {mean: $resistance_factor, spread: $resistance_spread, seed: $seed}
      warmer: {mean: 0, std: $temperature_std, seed: $seed}
      self_discharge: {mean: $self_discharge, spread: $self_discharge_spread, min: 0, seed: $seed}
  string: {type: reduce}
wires:
  - current -> flow.a
  - bleed -> flow.b
  - flow -> groups.current
  - temperature -> groups.temperature
  - groups.voltage -> string
outputs:
  pack_voltage: string.sum
  cell_voltage: groups.voltage
  cell_soc: groups.cell_soc
  cell_current: groups.cell_current
  cell_temperature: groups.cell_temperature
scopes:
  - {title: State of charge, signals: [cell_soc]}
  - {title: Voltage, signals: [cell_voltage]}
  - {title: Current, signals: [cell_current]}
