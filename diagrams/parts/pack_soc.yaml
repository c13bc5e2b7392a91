# A string is empty when its first cell is, and full when its first cell is. Its SOC runs between those two.
format: 1
release: 0.3.0
title: SOC of a pack and of its cells
inputs: {mean_soc: "1", mean_std: "1", delta_soc: {unit: "1", size: any}, delta_std: "1", empty_at: "1", full_at: "1"}
blocks:
  cell_soc: {type: expression, formula: "clip(mean + delta, 0, 1)", unit: "1"}
  range: {type: reduce}
  span: {type: expression, formula: "max(full - empty, 0.01)", unit: "1"}
  soc: {type: expression, formula: "clip((mean - empty) / span, 0, 1)", unit: "1"}
  soc_std: {type: expression, formula: sqrt(mean**2 + delta**2) / span, unit: "1"}
wires:
  - mean_soc -> cell_soc.mean, soc.mean
  - delta_soc -> cell_soc.delta
  - cell_soc -> range
  - empty_at -> span.empty, soc.empty
  - full_at -> span.full
  - span -> soc.span, soc_std.span
  - mean_std -> soc_std.mean
  - delta_std -> soc_std.delta
outputs:
  soc: soc.output
  soc_std: soc_std.output
  cell_soc: cell_soc.output
  soc_min: range.min
  soc_max: range.max
