# Whether a filter has lost its place, and whether its model is that of this battery at all.
format: 1
release: 0.3.0
title: Check of a filter against its readings
parameters:
  vague_std: {value: 0.15, min: 0, doc: An SOC that is less sure than this is sought afresh every two minutes}
inputs: {soc_std: "1", innovation: V, innovation_std: V, predicted: V, temperature: °C, soc: "1", fade: "1", growth: "1"}
blocks:
  ocv: {type: ocv, curve: $cell.all_day.ocv}
  signs:
    type: expression
    outputs: {overpotential: V, implausible: "1"}
    formula:
      - overpotential = ocv - predicted
      # No cell that is still in use has gained a fifth of its capacity, lost half, or quadrupled its resistance.
      - implausible = fade < -0.2 or fade > 0.5 or growth < -0.5 or growth > 3
  innovations: innovation_monitor
  search:
    type: expression
    states: {vague: {unit: s}}
    outputs: {lost: "1"}
    formula:
      - vague = where(soc_std > $vague_std, vague + dt, 0)
      - lost = lost or floor(vague / 120) > floor(previous(vague) / 120)
wires:
  - inputs -> ocv, signs, innovations, search
  - ocv -> signs.ocv
  - signs -> innovations -> search
outputs:
  lost: search.lost
  mismatch: innovations.mismatch
