# How one cell differs from the mean cell. Its resistance is read from steps of load, its SOC from the remaining
# difference in voltage, and its capacity from how that SOC drifts as charge flows. What none of them explains is a leak.
format: 1
release: 0.3.0
title: Delta filters of one cell
parameters:
  voltage_noise: {value: 0.002, unit: V, min: 1e-5}
  soc_spread: {value: 0.1, min: 1e-4, doc: The initial standard deviation of a cell about the mean cell}
  resistance_spread: {value: 0.2, min: 1e-4}
  capacity_spread: {value: 0.08, min: 1e-4}
  resistance_drift: {value: 5e-4, min: 0, doc: "Process noise per √s. This is 3% in an hour, as cells warm unevenly"}
  capacity_drift: {value: 1e-5, min: 0, doc: "Process noise per √s. This is 5% in a year"}
  leak_limit: {value: 0.03, min: 1e-4}
inputs: {cell_voltage: V, voltage: V, voltage_change: V, curve: {unit: V, size: any}, curve_change: {unit: V, size: any},
         soc_std: "1", used: "1", drained: 1/s, overpotential: V, load_step: V, step_noise: V, resistance_std: "1"}
blocks:
  reading: {type: cell_reading}
  change_by_soc: {type: curve_at}
  change: {type: sum, signs: "+-"}
  resistance: {type: delta_parameter, initial_std: $resistance_spread, drift: $resistance_drift}
  # Without the slow error, 10 mV on the plateau of LFP would move the SOC by tens of points, and the correction at the
  # next knee would look like a leak.
  charge: {type: delta_soc, initial_std: $soc_spread, noise: $voltage_noise, slow_error_time: 6000}
  capacity: {type: delta_parameter, initial_std: $capacity_spread, drift: $capacity_drift}
  leak: {type: leak_monitor, limit: $leak_limit}
wires:
  - inputs -> reading, charge
  - reading -> charge
  - reading.change -> change.a
  - curve_change -> change_by_soc.curve
  - charge.delta -> change_by_soc.delta
  - change_by_soc -> change.b
  - change -> resistance.reading
  - load_step -> resistance.slope
  - step_noise -> resistance.noise
  - resistance_std -> resistance.shared_std
  - resistance.estimate -> charge.resistance
  - capacity.estimate -> charge.capacity
  - capacity.std -> charge.capacity_std
  - charge.capacity_reading -> capacity.reading
  - charge.capacity_slope -> capacity.slope
  - charge.capacity_noise -> capacity.noise
  - charge.correction -> leak.correction
  - charge.delta_std -> leak.std
  - soc_std -> leak.mean_std
outputs:
  delta_soc: charge.delta
  delta_soc_std: charge.delta_std
  delta_resistance: resistance.estimate
  delta_capacity: capacity.estimate
  delta_capacity_std: capacity.std
  by_soc: charge.by_soc
  is_faulty: charge.is_faulty
  lost: leak.lost
