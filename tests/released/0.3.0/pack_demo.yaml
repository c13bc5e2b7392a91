# Nothing here is measured. Twelve cells in series, of which number 7 is weak and low, are driven until the BMS shows
# empty. They are then charged, balanced at the top, and topped up. The BMS sees only its sensors, and its model is
# not the plant's.
format: 1
release: 0.3.0
title: A pack that drives, charges and balances
cell: samsung-20r
time: {dt: 1, duration: 14400}
parameters:
  weak_capacity: {value: 0.88, doc: The weak cell's capacity as a share of the others'}
  weak_resistance: 1.3
  weak_soc0: 0.68
  bleed_resistance: {value: 30, unit: ohm, doc: "Small, so that balancing takes hours and not days"}
blocks:
  car:
    type: vehicle
    cells: 1900
    speed_unit: km/h
    schedule:
      time:  [0, 20, 35, 80, 95, 110, 130, 190, 205, 225, 260, 380, 400, 430, 500, 535, 600]
      speed: [0,  0, 45, 50,  0,   0,  60,  65,  30,  70, 110, 115,  80, 100,  95,   0,   0]
  control: {diagram: parts/pack_control, bleed_resistance: $bleed_resistance}
  ambient: {type: constant, value: 25, unit: °C}
  plant:
    diagram: parts/simulated_pack
    series: 12
    model: parts/full_cell
    soc0: [0.8, 0.8, 0.8, 0.8, 0.8, 0.8, 0.8, $weak_soc0, 0.8, 0.8, 0.8, 0.8]
    capacity_factor: [1, 1, 1, 1, 1, 1, 1, $weak_capacity, 1, 1, 1, 1]
    resistance_factor: [1, 1, 1, 1, 1, 1, 1, $weak_resistance, 1, 1, 1, 1]
  ammeter: {type: sensor, offset: 0.01, noise: 0.01, resolution: 0.005}
  voltmeters: {type: sensor, noise: 0.001, resolution: 0.001}
  voltages: {type: reduce}
  bms: {diagram: pack}
buses:
  measured: {current: ammeter, voltage: voltages.mean, temperature: ambient, cell_voltage: voltmeters, bleed: control.bleed}
  advice: {soc: bms.soc_display, cell_soc: bms.cell_soc, discharge_limit: bms.discharge_current_limit,
           charge_limit: bms.charge_current_limit}
wires:
  - car.current -> control.demand
  - control -> plant
  - control.current -> ammeter
  - ambient -> plant.temperature
  - plant.cell_voltage -> voltmeters -> voltages, control.cell_voltage
  - measured -> bms
  - advice -> control
outputs:
  soc: bms.soc
  soc_display: bms.soc_display
  cell_soc: bms.cell_soc
  true_cell_soc: plant.cell_soc
  weakest: bms.weakest
  charge_left: bms.charge_left
  leaking: bms.leaking
  current: ammeter.output
  cell_voltage: voltmeters.output
  cell_bleed: control.bleed
scopes:
  - {title: Cells' SOC, signals: [cell_soc, true_cell_soc]}
  - {title: Pack's SOC, signals: [soc, soc_display]}
  - {title: Voltage, signals: [cell_voltage]}
  - {title: Current, signals: [current]}
  - {title: Balancing, signals: [cell_bleed]}
