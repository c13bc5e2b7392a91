# A string is empty as soon as any cell is empty, and full as soon as any cell is full. Its SOC runs between those two.
format: 1
release: 0.3.0
title: SOC of a pack and of its cells
inputs: {soc: "1", soc_std: "1", delta_soc: {unit: "1", size: any}, delta_soc_std: {unit: "1", size: any},
         low_cell: {size: 2}, empty_at: "1", full_at: "1"}
blocks:
  gauge:
    type: expression
    outputs: {soc: "1", soc_std: "1", cell_soc: "1", soc_min: "1", soc_max: "1"}
    formula:
      - cell_soc = clip(soc + delta_soc, 0, 1)
      - soc_min = min(cell_soc)
      - soc_max = max(cell_soc)
      - span = max(full_at - empty_at, 0.01)
      - soc = clip((soc - empty_at) / span, 0, 1)
      - soc_std = sqrt(soc_std**2 + delta_soc_std[low_cell[0]]**2) / span
wires:
  - inputs -> gauge
outputs:
  soc: gauge.soc
  soc_std: gauge.soc_std
  cell_soc: gauge.cell_soc
  soc_min: gauge.soc_min
  soc_max: gauge.soc_max
