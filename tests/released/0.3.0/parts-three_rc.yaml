format: 1
release: 0.3.0
title: Cell with three RC pairs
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
  r0: {type: series_resistance, resistance: $cell.three_rc.r0}
  rc1: {type: rc_network, resistance: $cell.three_rc.r1, time_constant: $cell.three_rc.tau1}
  rc2: {type: rc_network, resistance: $cell.three_rc.r2, time_constant: $cell.three_rc.tau2}
  rc3: {type: rc_network, resistance: $cell.three_rc.r3, time_constant: $cell.three_rc.tau3}
  drop: {type: sum, signs: "++++"}
  terminal: {type: sum, signs: "+-"}
  doubt: {type: voltage_error, at_rest: $cell.three_rc.error_at_rest, per_volt: $cell.three_rc.error_per_volt}
buses:
  conditions: [inputs, counter]
wires:
  - inputs -> counter
  - conditions -> ocv, r0, rc1, rc2, rc3, doubt
  - r0.voltage -> drop.a
  - rc1.voltage -> drop.b
  - rc2.voltage -> drop.c
  - rc3.voltage -> drop.d
  - ocv.voltage -> terminal.a
  - drop.output -> terminal.b, doubt.overpotential
outputs:
  voltage: terminal.output
  soc: counter.soc
  voltage_error: doubt.error
fit:
  three_rc.r0: &resistance
    start: 0.85 * $cell.r0
    std: {level: 1, soc: 0.7, temperature: 0.5, both: 0.3}
    min: nominal($cell.r0) / 1000
    max: 1.3 * nominal($cell.ocv) / $cell.capacity
  three_rc.r1: {<<: *resistance, start: 0.4 * $cell.r0}
  three_rc.r2: {<<: *resistance, start: 0.4 * $cell.r0}
  three_rc.r3: {<<: *resistance, start: 0.4 * $cell.r0}
  # Slower pairs fit the voltage a little better, but a filter that starts under load mistakes them for SOC.
  three_rc.tau1: {start: 2, std: 0.5, usual: [0.3, 8]}
  three_rc.tau2: {start: 20, std: 0.5, usual: [8, 70]}
  three_rc.tau3: {start: 150, std: 0.5, usual: [70, 300]}
