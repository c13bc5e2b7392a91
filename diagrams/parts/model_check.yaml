# Whether a filter has lost its place, and whether its model is that of this battery at all.
format: 1
title: Check of a filter against its readings
inputs: {innovation: V, innovation_std: V, predicted: V, temperature: °C, soc: "1", fade: "1", growth: "1"}
blocks:
  ocv: {type: ocv, curve: $cell.all_day.ocv}
  overpotential: {type: sum, signs: "+-"}
  # No cell that is still in use has gained a fifth of its capacity, lost half, or quadrupled its resistance.
  implausible: {type: expression, formula: fade < -0.2 or fade > 0.5 or growth < -0.5 or growth > 3, unit: "1"}
  innovations: {type: innovation_monitor}
wires:
  - soc -> ocv.soc
  - temperature -> ocv.temperature
  - ocv.voltage -> overpotential.a
  - predicted -> overpotential.b
  - overpotential -> innovations.overpotential
  - fade -> implausible.fade
  - growth -> implausible.growth
  - implausible -> innovations.implausible
  - innovation -> innovations.innovation
  - innovation_std -> innovations.innovation_std
outputs:
  lost: innovations.lost
  mismatch: innovations.mismatch
