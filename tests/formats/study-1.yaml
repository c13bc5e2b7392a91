format: 1
title: A counter under a current offset
diagrams:
  mine: counter-1.yaml
cell: cell-1.yaml
logs: [drive.csv]
read: {start_soc: 0.9}
scenarios: [scenario-1.yaml]
seed: 3
require: [rmse<1, worst_rmse<5 for mine]
