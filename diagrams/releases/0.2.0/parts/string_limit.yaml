# The limiting cells decide the current. The power is that current times the voltage of the mean cell.
format: 1
release: 0.2.0
title: Limit of a string's current and power
parameters:
  direction: discharge
  horizon: {value: 10, unit: s}
  voltage_limit: {value: $cell.cut_off_voltage, unit: V}
  margin: {value: 0.01, unit: V}
  soc_limit: 0
  max_current: {value: $cell.max_discharge_current, unit: A}
inputs: {state: {size: any}, cells: {size: 8}, current: A, temperature: °C, cell_voltage: {unit: V, size: any},
         swing_margin: "1"}
blocks:
  pairs: {type: demux, sizes: [2, 2, 2, 2]}
  readings: {type: select}
  cell: {type: power_limit, for_each: 2, model: parts/cell_of_pack, direction: $direction, horizon: $horizon,
         voltage_limit: $voltage_limit, margin: $margin, soc_limit: $soc_limit, max_current: $max_current}
  least: {type: reduce}
  mean: {type: power_limit, model: parts/cell_of_pack, direction: $direction, horizon: $horizon,
         voltage_limit: $voltage_limit, soc_limit: $soc_limit}
wires:
  - cells -> pairs
  - pairs.a -> cell.soc_shift
  - pairs.b -> cell.model.delta_resistance
  - pairs.c -> cell.model.delta_capacity
  - pairs.d -> readings.which
  - cell_voltage -> readings.input
  - readings -> cell.present_voltage
  - swing_margin -> cell.swing_margin
  - current -> cell.present_current
  - state -> cell.state, mean.state
  - temperature -> cell.temperature, mean.temperature
  - cell.current -> least
  - least.min -> mean.max_current
outputs:
  current: mean.current
  power: mean.power
