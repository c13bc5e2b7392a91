# The cell of the paper behind dual_ekf, dual_ekf_bpnn and ekf_bpnn. Its values are constants, for about 25 °C.
format: 1
release: 0.3.0
title: Two-RC cell with a polynomial OCV
parameters:
  soc0: 1.0
inputs: [current, temperature]
blocks:
  counter:
    type: coulomb_counter
    capacity: $cell.capacity
    charge_efficiency: $cell.charge_efficiency
    soc0: $soc0
  ocv: {type: ocv, curve: $cell.curves.polynomial}
  r0: {type: series_resistance, resistance: $cell.genetic.r0}
  rc1: {type: rc_network, resistance: $cell.genetic.r1, capacitance: $cell.genetic.c1}
  rc2: {type: rc_network, resistance: $cell.genetic.r2, capacitance: $cell.genetic.c2}
  terminal: {type: sum, signs: "+---"}
buses:
  conditions: [inputs, counter]
wires:
  - inputs -> counter
  - conditions -> ocv, r0, rc1, rc2
  - ocv.voltage -> terminal.a
  - r0.voltage -> terminal.b
  - rc1.voltage -> terminal.c
  - rc2.voltage -> terminal.d
outputs:
  voltage: terminal.output
  soc: counter.soc
