# An invented cell, in the form that `cellwire fit` writes.
format: 1
name: fitted
capacity: 2.5  # Ah, rated. SOC = 1 - (Ah taken out since full) / capacity
valid:  # the conditions in the logs; current in A, discharge positive
  soc: [0.1, 1]
  temperature: [0, 40]
  current: [-2, 8]
fit_error:  # open-loop RMSE in V on the logs that were fitted, above 10% SOC
  one_rc: 0.009
  two_rc: 0.005
voltage_noise: 0.001  # V, of the sensor
error_time: 130  # s for which a model's error persists
sources:
  - {file: "a.csv", kind: "drive cycle", temperature: 25, soc_from: "a full charge", rmse: 0.0016, fingerprint: "401966d3428e4167"}
ocv:  # V. From here on, the values outside a section are those of parts/two_rc
  soc: [0, 0.5, 1]
  temperature: [0, 40]
  values:
    - [3, 3.1]  # 0
    - [3.6, 3.7]  # 0.5
    - [4.1, 4.2]  # 1
r0:  # ohm
  temperature: [0, 40]
  values: [0.08, 0.04]
r1:
  temperature: [0, 40]
  current: [0, 4]
  values:
    - [0.04, 0.02]  # 0
    - [0.02, 0.01]  # 40
tau1: 15  # s
r2: 0.01
tau2: 200
error_at_rest: 0.004  # V, the model's known error
error_per_volt: 0.05  # its further error, as a share of the overpotential
one_rc:
  r1: 0.03
  tau1: 40
full_cell:
  hysteresis:  # V, half the gap between charge and discharge
    soc: [0.1, 0.9]
    values: [0.02, 0.01]
  hysteresis_rate: 53
curves:  # OCV by the published methods, at one temperature
  polynomial:
    polynomial: [3.05, 1.3, -0.2]
usable_capacity:  # Ah from full to the cut-off voltage
  temperature: [0, 40]
  values: [2.1, 2.5]
thermal:  # J/K and K/W, as mounted in the tests
  heat_capacity: 45
  thermal_resistance: 20
