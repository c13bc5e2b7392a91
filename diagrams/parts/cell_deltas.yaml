# This runs the delta filters of every cell, and finds the cells that limit the string, leak, or have a faulty sensor.
format: 1
release: 0.3.0
title: Differences between the cells of a string
parameters:
  min_voltage: {value: $cell.cut_off_voltage, unit: V}
  max_voltage: {value: $cell.full_voltage, unit: V}
  voltage_noise: {value: "max($cell.voltage_noise, 0.002)", unit: V, doc: The noise of a cell's voltage sensor in a BMS}
  resistance_spread: {value: 0.2, min: 1e-4, doc: The initial standard deviation of a cell about the mean cell}
  resistance_drift: {value: 5e-4, min: 0, doc: "Process noise per √s. This is 3% in an hour, as cells warm unevenly"}
  leak_limit: {value: 0.03, min: 1e-4, doc: The unexplained loss of SOC from which a cell is reported as leaking}
inputs: {cell_voltage: {unit: V, size: any}, bleed: {unit: A, size: any}, state: {size: any}, current: A, mean_current: A,
         voltage: V, temperature: °C, soc: "1", soc_std: "1", capacity: Ah, overpotential: V, series: "1"}
blocks:
  changes: {diagram: parts/mean_changes, voltage_noise: $voltage_noise}
  load: {type: low_pass, time_constant: 200}
  curve: {type: soc_curve, model: parts/cell_of_pack, settle_time: 200}
  reference: {diagram: parts/mean_cell_voltage}
  ocv: {type: ocv, curve: $cell.ocv}
  unbled: {type: expression, formula: cell_voltage + bleed_drop, unit: V}
  cell: {diagram: parts/cell_difference, for_each: true, voltage_noise: $voltage_noise, leak_limit: $leak_limit,
         resistance_spread: $resistance_spread, resistance_drift: $resistance_drift}
  # Every cell sees the same steps of load, so one variance serves for all their resistances.
  any_cell: {type: delta_parameter, initial_std: $resistance_spread, drift: $resistance_drift}
  low: {diagram: parts/limiting_pair, direction: 1, voltage_limit: $min_voltage}
  high: {diagram: parts/limiting_pair, direction: -1, voltage_limit: $max_voltage}
  worst:
    type: expression
    outputs: {leaking: "1", faulty: "1"}
    formula:
      - leaking = where(max(lost) > $leak_limit, argmax(lost), -1)
      # One faulty reading moves the mean and makes the others seem faulty too, so only the furthest is reported.
      # An open sense wire makes one reading too low and its neighbour too high. The factor 1.2 picks the low one.
      - off = cell_voltage - mean(cell_voltage)
      - distance = where(isnan(cell_voltage), 10, max(off, -1.2 * off))
      - faulty = where(max(is_faulty), argmax(is_faulty * (1 + distance)), -1)
buses:
  shared: [inputs, changes, curve.curve, {curve_change: curve.change, cell_voltage: unbled, voltage: reference,
           resistance_std: any_cell.std}]
  deltas: [cell, soc, {open_circuit: ocv}]
  present: [state, current, temperature, {load: load}]
wires:
  - inputs -> changes, reference, ocv, unbled, worst
  - mean_current -> changes.current, load
  - changes.bleed_drop -> unbled
  - present -> curve
  - curve.curve -> reference
  - changes.load_step -> any_cell.slope
  - changes.step_noise -> any_cell.noise
  - shared -> cell -> reference, worst
  - deltas -> low, high
outputs:
  delta_soc: cell.delta_soc
  delta_soc_std: cell.delta_soc_std
  delta_resistance: cell.delta_resistance
  delta_capacity: cell.delta_capacity
  delta_capacity_std: cell.delta_capacity_std
  lost: cell.lost
  resistance_std: any_cell.std
  low_cell: low.cell
  low_soc: low.delta_soc
  low_resistance: low.delta_resistance
  low_capacity: low.delta_capacity
  high_cell: high.cell
  high_soc: high.delta_soc
  high_resistance: high.delta_resistance
  high_capacity: high.delta_capacity
  empty_at: low.end
  full_at: high.end
  leaking: worst.leaking
  faulty: worst.faulty
