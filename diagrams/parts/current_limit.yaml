# The limiting cells decide the current. The power is that current times the voltage of the mean cell.
format: 1
release: 0.3.0
title: Limit of a string's current and power
parameters:
  direction: discharge
  horizon: {value: 10, unit: s}
  voltage_limit: {value: $cell.cut_off_voltage, unit: V}
  margin: {value: 0.01, unit: V}
  sigmas: 2
  error_per_volt: {value: $cell.error_per_volt, doc: The model's error as a share of the overpotential}
  soc_limit: 0
  max_current: {value: $cell.allowed.discharge_current, unit: A}
inputs: {state: {size: any}, current: A, temperature: °C, cell_voltage: {unit: V, size: any}, resistance_std: "1", soc_doubt: "1",
         cell_soc: {unit: "1", size: any}, cell: {size: 2}, delta_soc: {size: 2}, delta_resistance: {size: 2}, delta_capacity: {size: 2}}
blocks:
  now:
    type: expression
    formula:
      - present_voltage = cell_voltage[cell]
      - soc_shift = delta_soc + soc_doubt
      # The swing of the voltage may be off by the cell's unknown resistance, and by what the fit could not explain.
      - swing_margin = $sigmas * hypot(resistance_std, $error_per_volt(soc=cell_soc[cell], temperature=temperature))
      # At a knee the fit is tens of millivolts off, and that error changes within the horizon.
      - margin = $margin + $sigmas * $cell.error_at_rest(soc=cell_soc[cell], temperature=temperature)
      # max_current may be a table over SOC, so it is read for every cell, and not only for the two limiting ones.
      - max_current = min($max_current(soc=cell_soc, temperature=temperature))
  cells: {type: power_limit, for_each: 2, model: parts/cell_of_pack, direction: $direction, horizon: $horizon,
          voltage_limit: $voltage_limit, soc_limit: $soc_limit}
  least: reduce
  mean: {type: power_limit, model: parts/cell_of_pack, direction: $direction, horizon: $horizon,
         voltage_limit: $voltage_limit, soc_limit: $soc_limit}
wires:
  - inputs -> now, cells, mean
  - now.present_voltage -> cells.present_voltage
  - now.margin -> cells.margin
  - now.swing_margin -> cells.swing_margin
  - now.max_current -> cells.max_current
  - current -> cells.present_current
  - now.soc_shift -> cells.soc_shift
  - delta_resistance -> cells.model.delta_resistance
  - delta_capacity -> cells.model.delta_capacity
  - cells.current -> least
  - least.min -> mean.max_current
outputs:
  current: mean.current
  power: mean.power
