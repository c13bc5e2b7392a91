# Whether a filter has lost its place, and whether its model is that of this battery at all.
format: 1
release: 0.3.0
title: Check of a filter against its readings
parameters:
  vague_std: {value: 0.15, min: 0, doc: An SOC that is less sure than this is sought afresh every two minutes}
inputs: {soc_std: "1", innovation: V, innovation_std: V, predicted: V, temperature: °C, soc: "1", fade: "1", growth: "1"}
blocks:
  ocv: {type: ocv, curve: $cell.all_day.ocv}
  overpotential: {type: sum, signs: "+-"}
  # No cell that is still in use has gained a fifth of its capacity, lost half, or quadrupled its resistance.
  implausible: {type: expression, formula: fade < -0.2 or fade > 0.5 or growth < -0.5 or growth > 3, unit: "1"}
  innovations: {type: innovation_monitor}
  vague: {type: compare, relation: ">", threshold: $vague_std}
  timer: {type: timer}
  before: {type: delay}
  lost: {type: expression, formula: off or floor(now / 120) > floor(before / 120), unit: "1"}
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
  - innovations.lost -> lost.off
  - soc_std -> vague -> timer
  - timer.elapsed -> lost.now, before
  - before -> lost.before
outputs:
  lost: lost.output
  mismatch: innovations.mismatch
