# Nothing here is measured. A simulated cell is driven along an invented route, rests, and is charged, all
# read through imperfect sensors. It warms up under load. It has diffusion and hysteresis, which the EKF's model
# lacks. It has also aged, and no estimator is told so.
format: 1
release: 0.3.0
title: Three estimators on a simulated cell
cell: samsung-20r
time: {dt: 1, duration: 9000}
parameters:
  soc0: {value: 0.7, doc: Where the estimators start}
  true_soc0: {value: 0.8, doc: Where the simulated cell starts}
  offset: {value: 0.05, unit: A, doc: The current sensor's offset}
blocks:
  car:
    type: vehicle
    cells: 2600
    speed_unit: km/h
    schedule:
      time:  [0, 20, 35, 80, 95, 110, 130, 190, 205, 225, 260, 380, 400, 430, 500, 535, 600]
      speed: [0,  0, 45, 50,  0,   0,  60,  65,  30,  70, 110, 115,  80, 100,  95,   0,   0]
  clock: {type: clock}
  day: {type: expression, formula: "where(elapsed < 4500, drive, where(elapsed < 6000, 0, -1.5))", unit: A}
  ambient: {type: constant, value: 25, unit: °C}
  plant: {diagram: parts/all_day_cell, soc0: $true_soc0, capacity: 0.98 * $cell.capacity, resistance_factor: 1.1}
  heating: {type: thermal, heat_capacity: 45, thermal_resistance: 20}
  warmth: {type: delay, initial: 25}
  ammeter: {type: sensor, offset: $offset, noise: 0.01, resolution: 0.005}
  voltmeter: {type: sensor, noise: 0.002, resolution: 0.001, dropouts: 0.01}
  thermometer: {type: sensor, noise: 0.2, resolution: 0.5}
  coulomb: {diagram: coulomb}
  ekf: {diagram: ekf}
  recommended: {diagram: recommended}
buses:
  measured: {current: ammeter, voltage: voltmeter, temperature: thermometer}
wires:
  - car.current -> day.drive
  - clock.elapsed -> day.elapsed
  - day -> plant.current, heating.current, ammeter
  - plant.overpotential -> heating.overpotential
  - ambient -> heating.ambient
  - heating -> warmth -> plant.temperature, thermometer
  - plant.voltage -> voltmeter
  - measured -> coulomb, ekf, recommended
reference: plant.soc
outputs:
  true_soc: plant.soc
  coulomb_soc: coulomb.soc
  ekf_soc: ekf.soc
  recommended_soc: recommended.soc
  recommended_soc_std: recommended.soc_std
  current: ammeter.output
  voltage: voltmeter.output
scopes:
  - {title: State of charge, signals: [recommended_soc, ekf_soc, coulomb_soc, reference]}
  - {title: Voltage, signals: [voltage]}
  - {title: Current, signals: [current]}
