# What a pack has left and what it may be asked for, from one cell's figures to the whole pack's.
format: 1
release: 0.3.0
title: Charge, energy and power of a pack
parameters:
  parallel: 1
  horizon: {value: 10, unit: s}
  min_voltage: {value: $cell.cut_off_voltage, unit: V}
  max_voltage: {value: $cell.full_voltage, unit: V}
  margin: {value: 0.01, unit: V}
  sigmas: {value: 2, min: 0, doc: "Of a cell's resistance, that the limits allow for"}
  min_soc: -0.1
  max_soc: 1
  max_discharge: {value: $cell.max_discharge_current, unit: A}
  max_charge: {value: $cell.max_charge_current, unit: A}
  rated: nominal($cell.capacity)
inputs: {state: {size: any}, low: {size: 8}, high: {size: 8}, current: A, temperature: °C, soc: "1", capacity: Ah,
         filter_soc: "1", fade: "1", series: "1", resistance_std: "1", cell_voltage: {unit: V, size: any}}
blocks:
  recent: {type: recent_load, span: 0.1 * $rated, initial: $rated / 3}
  left: {diagram: parts/string_left, period: 30, sampling: latest, cut_off: $min_voltage, soc_limit: $min_soc}
  swing_margin: {type: gain, gain: $sigmas, unit: "1"}
  discharge: {diagram: parts/string_limit, period: 1, sampling: latest, direction: discharge, horizon: $horizon,
              margin: $margin, voltage_limit: $min_voltage, soc_limit: $min_soc, max_current: $max_discharge}
  charge: {diagram: parts/string_limit, period: 1, sampling: latest, direction: charge, horizon: $horizon,
           margin: $margin, voltage_limit: $max_voltage, soc_limit: $max_soc, max_current: $max_charge}
  cell_charge: {type: expression, formula: "max(soc - end, 0) * capacity", unit: Ah}
  charge_left: {type: gain, gain: $parallel, unit: Ah}
  discharge_current: {type: gain, gain: $parallel, unit: A}
  charge_current: {type: gain, gain: $parallel, unit: A}
  cells: {type: gain, gain: $parallel}
  energy_left: {type: product, operations: "***", unit: Wh}
  discharge_power: {type: product, unit: W}
  charge_power: {type: product, unit: W}
wires:
  - current -> recent, discharge.current, charge.current
  - cell_voltage -> discharge.cell_voltage, charge.cell_voltage
  - resistance_std -> swing_margin -> discharge.swing_margin, charge.swing_margin
  - recent.load -> left.load
  - recent.peak -> left.peak
  - state -> left.state, discharge.state, charge.state
  - temperature -> left.temperature, discharge.temperature, charge.temperature
  - low -> left.cells, discharge.cells
  - high -> charge.cells
  - filter_soc -> left.soc
  - fade -> left.fade
  - soc -> cell_charge.soc
  - capacity -> cell_charge.capacity
  - left.cut_off_at -> cell_charge.end
  - cell_charge -> charge_left -> energy_left.a
  - left.mean_voltage -> energy_left.b
  - series -> energy_left.c, cells
  - cells -> discharge_power.b, charge_power.b
  - discharge.current -> discharge_current
  - discharge.power -> discharge_power.a
  - charge.current -> charge_current
  - charge.power -> charge_power.a
outputs:
  weakest: left.weakest
  cut_off_at: left.cut_off_at
  charge_left: charge_left.output
  energy_left: energy_left.output
  discharge_current: discharge_current.output
  discharge_power: discharge_power.output
  charge_current: charge_current.output
  charge_power: charge_power.output
