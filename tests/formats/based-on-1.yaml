format: 1
based_on: diagram-1.yaml
set: {load: 2, ekf.measurement_noise: 0.05}
