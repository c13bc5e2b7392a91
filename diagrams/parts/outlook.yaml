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
  sigmas: {value: 2, min: 0, doc: "The standard deviations of a cell's resistance and of the model's error that the limits allow for"}
  min_soc: -0.1
  max_soc: 1
  max_discharge: {value: $cell.allowed.discharge_current, unit: A}
  max_charge: {value: $cell.allowed.charge_current, unit: A}
  end_rate: {value: 0.05, min: 1e-3, doc: "The current, in C, at which the charger stops"}
  rated: nominal($cell.capacity)
inputs: {state: {size: any}, state_soc: "1", state_fade: "1", unclipped_soc: "1", soc_std: "1", capacity: Ah, usable_capacity: Ah, current: A, temperature: °C,
         delta_capacity: {unit: "1", size: any}, full_at: "1", series: "1", resistance_std: "1", cell_voltage: {unit: V, size: any}, cell_soc: {unit: "1", size: any},
         low_cell: {size: 2}, low_soc: {size: 2}, low_resistance: {size: 2}, low_capacity: {size: 2},
         high_cell: {size: 2}, high_soc: {size: 2}, high_resistance: {size: 2}, high_capacity: {size: 2}}
blocks:
  recent: {type: recent_load, span: 0.1 * $rated, initial: $rated / 3}
  left: {diagram: parts/discharge_end, period: 30, sampling: latest, cut_off: $min_voltage, soc_limit: $min_soc}
  # A knee may be nearer than the mean cell's SOC says. One that is over five points nearer would show in the voltage.
  doubt: {type: expression, formula: ["up = min(soc_std, 0.05)", down = -up]}
  discharge: {diagram: parts/current_limit, period: 1, sampling: latest, direction: discharge, horizon: $horizon, sigmas: $sigmas,
              margin: $margin, voltage_limit: $min_voltage, soc_limit: $min_soc, max_current: $max_discharge}
  charge: {diagram: parts/current_limit, period: 1, sampling: latest, direction: charge, horizon: $horizon, sigmas: $sigmas,
           margin: $margin, voltage_limit: $max_voltage, soc_limit: $max_soc, max_current: $max_charge,
           error_per_volt: $cell.error_per_volt_in_charge}
  pack:
    type: expression
    states: {charged: 0}
    outputs: {charge_left: Ah, energy_left: Wh, discharge_current: A, discharge_power: W, charge_current: A, charge_power: W,
              cell_usable_capacity: Ah, time_to_empty: s, time_to_full: s, untested: "1"}
    formula:
      - charge_left = $parallel * max(unclipped_soc - cut_off_at, 0) * capacity
      - energy_left = charge_left * mean_voltage * series
      - discharge_current = $parallel * current_out
      - discharge_power = $parallel * series * power_out
      - charge_current = $parallel * current_in
      - charge_power = $parallel * series * power_in
      - shown = [$cell.shown.discharge_current(temperature=temperature), $cell.shown.charge_current(temperature=temperature)]
      - untested = sum(([current_out, current_in] > 1.001 * shown) * [1, 2])
      - cell_usable_capacity = $parallel * usable_capacity / (1 + delta_capacity)
      - charged = where(current < -$end_rate * $rated / 2, charged + dt, 0)
      - is_charging = charged > 30
      - time_to_empty = where(is_charging, missing(), 3600 * charge_left / ($parallel * max(load, 1e-3 * $rated)))
      # The current holds until the charge to come is the current times taper_time, and then decays with that time.
      - to_come = 3600 * max(full_at - unclipped_soc, 0) * capacity
      - rate = max(-current, 1e-3 * $rated)
      - taper = max($cell.taper_time, 1)
      - at_taper = where(max(cell_voltage) > $max_voltage - $margin, rate, min(rate, to_come / taper))
      - steady = where(at_taper < rate or max(cell_voltage) > $max_voltage - $margin, 0, max(to_come / rate - taper, 0))
      - time_to_full = where(is_charging, steady + taper * log(max(at_taper / ($end_rate * $rated), 1)), missing())
buses:
  low: [inputs, {cell: low_cell, delta_soc: low_soc, delta_resistance: low_resistance, delta_capacity: low_capacity, soc_doubt: doubt.down}]
  high: [inputs, {cell: high_cell, delta_soc: high_soc, delta_resistance: high_resistance, delta_capacity: high_capacity, soc_doubt: doubt.up}]
  limits: {current_out: discharge.current, power_out: discharge.power, current_in: charge.current, power_in: charge.power}
wires:
  - inputs -> recent, doubt, pack
  - low -> left, discharge
  - high -> charge
  - recent -> left -> pack
  - limits -> pack
  - recent.load -> pack.load
outputs:
  weakest: left.weakest
  cut_off_at: left.cut_off_at
  charge_left: pack.charge_left
  energy_left: pack.energy_left
  discharge_current: pack.discharge_current
  discharge_power: pack.discharge_power
  charge_current: pack.charge_current
  charge_power: pack.charge_power
  cell_usable_capacity: pack.cell_usable_capacity
  time_to_empty: pack.time_to_empty
  time_to_full: pack.time_to_full
  untested: pack.untested
