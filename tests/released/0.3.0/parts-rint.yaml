format: 1
release: 0.3.0
title: Cell with a series resistance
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
  r0: {type: series_resistance, resistance: $cell.rint.r0}
  terminal: {type: sum, signs: "+-"}
  doubt: {type: voltage_error, at_rest: $cell.rint.error_at_rest, per_volt: $cell.rint.error_per_volt}
buses:
  conditions: [inputs, counter]
wires:
  - inputs -> counter
  - conditions -> ocv, r0, doubt
  - ocv.voltage -> terminal.a
  - r0.voltage -> terminal.b, doubt.overpotential
outputs:
  voltage: terminal.output
  soc: counter.soc
  voltage_error: doubt.error
fit:
  rint.r0:
    start: 0.85 * $cell.r0
    std: {level: 1, soc: 0.7, temperature: 0.5, both: 0.3}
    min: nominal($cell.r0) / 1000
    max: 1.3 * nominal($cell.ocv) / $cell.capacity
