# RLS takes the OCV and the circuit as constant over its memory, and fits one RC pair. In a drive none of this holds,
# and it mistakes the falling OCV for polarization. So it is given only the fast part of the voltage, and a current
# that is scaled as the cell's R0 is over SOC and temperature. Its constant term takes up an error of the SOC.
format: 1
release: 0.3.0
title: R0 and the fast RC pair by recursive least squares
parameters:
  ocv: $cell.two_rc.ocv
  interval: {value: 5, unit: s, doc: The step of the difference equation}
  forgetting: 0.99
  r0: nominal($cell.two_rc.r0)
  r1: nominal($cell.two_rc.r1)
  tau1: nominal($cell.two_rc.tau1)
  a1: {value: (2 * $tau1 - $interval) / (2 * $tau1 + $interval), doc: The RC pair's decay over one step}
  r0_doubt: {value: 0.3 * $r0 / 0.002, doc: "The initial standard deviation of R0, which is 30% of it, over the 2 mV of noise"}
inputs: {current: A, voltage: V, temperature: °C, soc: "1"}
blocks:
  ocv: {type: ocv, curve: $ocv}
  slow: {type: rc_network, resistance: $cell.two_rc.r2, time_constant: $cell.two_rc.tau2}
  fast:
    type: expression
    outputs: {current: A, voltage: V, scale: "1"}
    formula:
      - scale = $cell.two_rc.r0(soc, temperature, current=1) / nominal($cell.two_rc.r0)
      - current = current * scale
      - voltage = voltage - ocv + slow
  rls:
    diagram: parts/rls_circuit
    period: $interval
    interval: $interval
    forgetting: $forgetting
    # A steady current identifies nothing, so RLS starts from the cell file's circuit.
    rls.initial: [0, $a1, -$r0 - $r1 * (1 - $a1) / 2, $a1 * $r0 - $r1 * (1 - $a1) / 2]
    rls.initial_variance: [1e4, 1e4, $r0_doubt ** 2, $r0_doubt ** 2]
    circuit.initial_r0: $r0
    circuit.initial_r1: $r1
    circuit.initial_tau1: $tau1
    circuit.largest_ratio: 5
    circuit.smoothing: 200  # Seconds, so that the first rough estimates do not mislead a filter that is still unsure.
  scaled: {type: expression, formula: [r0 = r0 * scale, r1 = r1 * scale], outputs: {r0: ohm, r1: ohm}}
wires:
  - inputs -> ocv, slow, fast
  - ocv -> fast.ocv
  - slow -> fast.slow
  - fast -> rls, scaled
  - rls -> scaled
outputs:
  r0: scaled.r0
  r1: scaled.r1
  tau1: rls.tau1
