# Plett's bar-delta method: a full estimator for the mean cell, and small, slow filters for how each cell differs from
# it. The inputs are scaled to one cell, as the log reader gives them. The outputs are the pack's. See docs/packs.md.
format: 1
release: 0.3.0
title: SOC of every cell, and what the pack has left
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  estimator: {value: recommended, doc: The diagram for the mean cell. Any that puts out soc will do}
  series: {value: 1, min: 1, from_log: series, doc: The cells in series. It is used only if the log has fewer cell voltages}
  parallel: {value: 1, min: 1, from_log: parallel}
  period: {value: 10, unit: s, doc: How often the filters for each cell run}
  horizon: {value: 10, unit: s, doc: How long the limits of current and power hold}
  min_voltage: {value: $cell.cut_off_voltage, unit: V}
  max_voltage: {value: $cell.full_voltage, unit: V}
  margin: {value: 0.01, unit: V, min: 0, doc: "How far the limits stay from those voltages, to allow for the model's error"}
  min_soc: {value: -0.1, doc: "The lowest SOC allowed. It is below 0, so that the voltage ends a discharge"}
  max_soc: 1
  max_discharge: {value: $cell.allowed.discharge_current, unit: A, doc: The largest current of one cell. It may be a table over soc and temperature}
  max_charge: {value: $cell.allowed.charge_current, unit: A}
inputs:
  current: A
  voltage: V
  temperature: °C
  cell_voltage: {unit: V, size: any}
  bleed: {unit: A, size: any, default: 0, doc: "What balancing draws, for one cell of each group"}
blocks:
  mean: {diagram: parts/mean_cell, estimator: $estimator, series: $series, period_of_cells: $period}
  cells: {diagram: parts/cell_deltas, period: $period, sampling: latest, min_voltage: $min_voltage, max_voltage: $max_voltage}
  gauge: {diagram: parts/pack_gauge}
  outlook: {diagram: parts/outlook, parallel: $parallel, horizon: $horizon, margin: $margin,
            min_voltage: $min_voltage, max_voltage: $max_voltage, min_soc: $min_soc, max_soc: $max_soc,
            max_discharge: $max_discharge, max_charge: $max_charge}
  display: {diagram: parts/display, min_voltage: $min_voltage, max_voltage: $max_voltage}
wires:
  - inputs -> mean -> cells, gauge, outlook, display
  - cells -> gauge, outlook, display
  - cells.faulty -> mean.faulty
  - gauge.cell_soc -> outlook.cell_soc
  - outlook.cut_off_at -> display.cut_off_at
outputs:
  soc: gauge.soc
  soc_std: gauge.soc_std
  cell_soc: gauge.cell_soc
  soc_min: gauge.soc_min
  soc_max: gauge.soc_max
  soc_display: display.soc
  weakest: outlook.weakest
  leaking: cells.leaking
  faulty_sensor: cells.faulty
  mismatch: mean.mismatch
  charge_left: outlook.charge_left
  energy_left: outlook.energy_left
  discharge_current_limit: outlook.discharge_current
  discharge_power_limit: outlook.discharge_power
  charge_current_limit: outlook.charge_current
  charge_power_limit: outlook.charge_power
  cell_usable_capacity: outlook.cell_usable_capacity
  time_to_empty: outlook.time_to_empty
  time_to_full: outlook.time_to_full
  faults: mean.faults
  limits_untested: outlook.untested
scopes:
  - {title: State of charge, signals: [soc, soc_display]}
  - {title: Cells' SOC, signals: [cell_soc]}
  - {title: Cells' voltage, signals: [cell_voltage]}
  - {title: Charge left, signals: [charge_left]}
  - {title: Limits, signals: [discharge_power_limit, charge_power_limit]}
