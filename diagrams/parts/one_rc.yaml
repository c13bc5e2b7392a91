format: 1
release: 0.3.0
title: Cell with one RC pair
parameters:
  soc0: 1.0
inputs: [current, temperature]
blocks:
  counter:
    type: cell_charge
    capacity: $cell.capacity
    charge_efficiency: $cell.charge_efficiency
    soc0: $soc0
  ocv: {type: ocv, curve: $cell.ocv}
  r0: {type: series_resistance, resistance: $cell.one_rc.r0}
  rc1: {type: rc_network, resistance: $cell.one_rc.r1, time_constant: $cell.one_rc.tau1}
  drop: {type: sum, signs: "++"}
  terminal: {type: sum, signs: "+-"}
  doubt: {type: voltage_error, at_rest: $cell.one_rc.error_at_rest, per_volt: $cell.one_rc.error_per_volt}
buses:
  conditions: [inputs, counter]
wires:
  - inputs -> counter
  - conditions -> ocv, r0, rc1, doubt
  - r0.voltage -> drop.a
  - rc1.voltage -> drop.b
  - ocv.voltage -> terminal.a
  - drop.output -> terminal.b, doubt.overpotential
outputs:
  voltage: terminal.output
  soc: counter.soc
  voltage_error: doubt.error
