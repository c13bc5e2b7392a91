# Zhou et al. 2021, equations 2 to 7. Give it `period: $interval`, so that a faster log is averaged.
format: 1
release: 0.3.0
title: One-RC circuit by recursive least squares
parameters:
  interval: {value: 1, unit: s, doc: The step of the difference equation}
  forgetting: 0.995
inputs: [current, voltage]
blocks:
  regressors: {type: expression, formula: "[1, previous(voltage), current, previous(current)]"}
  even: {type: even_steps, interval: $interval}
  rls: {type: rls, forgetting: $forgetting, initial_variance: 1e4}
  circuit:
    type: one_rc_values
    interval: $interval
    initial_r0: nominal($cell.one_rc.r0)
    initial_r1: nominal($cell.one_rc.r1)
    initial_tau1: nominal($cell.one_rc.tau1)
wires:
  - inputs -> regressors -> rls.regressors
  - voltage -> even -> rls.measurement
  - rls.coefficients -> circuit
outputs:
  r0: circuit.r0
  r1: circuit.r1
  tau1: circuit.tau1
  ocv: circuit.ocv
