# The delta filters of every cell, and the cells that matter most.
format: 1
release: 0.2.0
title: Differences between the cells of a string
parameters:
  min_voltage: {value: $cell.cut_off_voltage, unit: V}
  max_voltage: {value: $cell.full_voltage, unit: V}
  voltage_noise: {value: "max($cell.voltage_noise, 0.002)", unit: V, doc: Of a cell's sensor in a BMS}
  resistance_spread: {value: 0.2, min: 1e-4, doc: How far a cell may be from the mean one at first}
  resistance_drift: {value: 5e-4, min: 0, doc: "Per √s: 3% in an hour, as cells warm unevenly"}
  leak_limit: {value: 0.03, min: 1e-4, doc: The SOC that a cell may lose unexplained before it is named}
inputs: {cell_voltage: {unit: V, size: any}, bleed: {unit: A, size: any}, state: {size: any}, current: A, mean_current: A,
         voltage: V, temperature: °C, soc: "1", soc_std: "1", capacity: Ah, overpotential: V, series: "1"}
blocks:
  changes: {diagram: parts/mean_changes, voltage_noise: $voltage_noise}
  load: {type: low_pass, time_constant: 200}
  curve: {type: soc_curve, model: parts/cell_of_pack, settle_time: 200}
  reference: {diagram: parts/mean_cell_voltage}
  ocv: {type: ocv, curve: $cell.all_day.ocv}
  unbled: {type: sum}
  cell: {diagram: parts/cell_difference, for_each: true, voltage_noise: $voltage_noise, leak_limit: $leak_limit,
         resistance_spread: $resistance_spread, resistance_drift: $resistance_drift}
  # Every cell sees the same steps of load, so one variance serves for all their resistances.
  any_cell: {type: delta_parameter, initial_std: $resistance_spread, drift: $resistance_drift}
  low: {diagram: parts/limiting_cells, direction: 1, voltage_limit: $min_voltage}
  high: {diagram: parts/limiting_cells, direction: -1, voltage_limit: $max_voltage}
  std: {type: select}
  leaks: {type: reduce}
  too_much: {type: compare, threshold: $leak_limit}
  leaking: {type: expression, formula: "where(any, worst, -1)", unit: "1"}
  faults: {type: reduce}
  faulty: {type: expression, formula: "where(any, first, -1)", unit: "1"}
wires:
  - cell_voltage -> unbled.a
  - changes.bleed_drop -> unbled.b
  - unbled -> cell.cell_voltage
  - bleed -> changes.bleed
  - mean_current -> changes.current, load
  - load -> curve.load
  - current -> curve.current
  - state -> curve.state
  - curve.curve -> cell.curve, reference.curve
  - curve.change -> cell.curve_change
  - capacity -> changes.capacity
  - voltage -> changes.voltage, reference.voltage
  - series -> reference.series
  - reference.voltage -> cell.voltage
  - overpotential -> changes.overpotential, cell.overpotential
  - temperature -> curve.temperature, ocv.temperature
  - soc_std -> cell.soc_std
  - soc -> low.soc, high.soc, ocv.soc
  - ocv -> low.open_circuit, high.open_circuit
  - changes.used -> cell.used
  - changes.drained -> cell.drained
  - changes.voltage_change -> cell.voltage_change
  - changes.load_step -> cell.load_step, any_cell.slope
  - changes.step_noise -> cell.step_noise, any_cell.noise
  - any_cell.std -> cell.resistance_std
  - cell.delta_soc -> low.delta_soc, high.delta_soc, reference.delta_soc
  - cell.delta_resistance -> low.delta_resistance, high.delta_resistance
  - cell.delta_capacity -> low.delta_capacity, high.delta_capacity
  - cell.by_soc -> low.by_soc, high.by_soc, reference.by_soc
  - cell.delta_soc_std -> std.input
  - low.first -> std.which
  - cell.lost -> leaks
  - leaks.max -> too_much -> leaking.any
  - leaks.argmax -> leaking.worst
  - cell.is_faulty -> faults
  - faults.max -> faulty.any
  - faults.argmax -> faulty.first
outputs:
  delta_soc: cell.delta_soc
  delta_soc_std: cell.delta_soc_std
  delta_resistance: cell.delta_resistance
  delta_capacity: cell.delta_capacity
  lost: cell.lost
  resistance_std: any_cell.std
  low: low.cells
  high: high.cells
  empty_at: low.end
  full_at: high.end
  emptiest_std: std.output
  leaking: leaking.output
  faulty: faulty.output
