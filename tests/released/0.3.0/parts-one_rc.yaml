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
  ocv: {type: ocv, curve: $cell.two_rc.ocv}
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
fit:
  one_rc.r0: &resistance
    start: 0.85 * $cell.r0
    std: {level: 1, soc: 0.7, temperature: 0.5, both: 0.3}
    min: nominal($cell.r0) / 1000
    max: 1.3 * nominal($cell.ocv) / $cell.capacity
  one_rc.r1: {<<: *resistance, start: 0.4 * $cell.r0}
  # Slower pairs fit the voltage a little better, but a filter that starts under load mistakes them for SOC.
  one_rc.tau1: {start: 25, std: 0.5, usual: [2, 120]}
