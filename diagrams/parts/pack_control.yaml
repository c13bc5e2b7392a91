# A day of a pack, decided from the last sample's estimates: drive within the limits until the display shows empty,
# and then plug in. The charger starts again whenever balancing has made room at the top.
format: 1
release: 0.3.0
title: Driving, charging and balancing
parameters:
  bleed_resistance: {value: 30, unit: ohm}
  rated: nominal($cell.capacity)
inputs: {demand: A, soc: "1", discharge_limit: A, charge_limit: A, cell_voltage: {unit: V, size: any},
         cell_soc: {unit: "1", size: any}}
blocks:
  most: {type: delay}
  least: {type: delay}
  last_soc: {type: delay, initial: 1}
  plugged_in: {type: expression, states: {plugged_in: 0}, formula: plugged_in = plugged_in or soc < 0.02}
  voltages: {type: reduce}
  rested: {type: timer, duration: 1800}
  enable: {type: expression, formula: plugged_in and not rested}
  charger: {type: cccv_charger, max_current: 0.75 * $rated, max_voltage: $cell.full_voltage, end_current: 0.05 * $rated,
            resistance: 2 * nominal($cell.two_rc.r0)}
  socs: {type: reduce}
  near_full: {type: relay, on_at: 0.9, off_at: 0.8}
  at_top: {type: logic, operation: and}
  balancer: {type: passive_balancer, resistance: $bleed_resistance, start: 0.01, stop: 0.005}
  current: {type: expression, formula: "where(plugged_in, charger, clip(demand, -least, most))", unit: A}
wires:
  - demand -> current
  - discharge_limit -> most -> current
  - charge_limit -> least -> current
  - soc -> last_soc -> plugged_in -> enable, at_top.a, current
  - charger.done -> rested
  - rested.done -> enable.rested
  - enable -> charger.enable
  - cell_voltage -> voltages, balancer.voltage
  - voltages.max -> charger.voltage
  - cell_soc -> socs, balancer.level
  - socs.max -> near_full -> at_top.b
  - at_top -> balancer.enable
  - charger.current -> current.charger
outputs:
  current: current.output
  bleed: balancer.current
