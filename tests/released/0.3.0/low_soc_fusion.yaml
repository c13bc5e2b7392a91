# Zhou et al. 2021, doi:10.3389/fenrg.2021.790295. Below 20% SOC a network gives the trend, and an EKF stands in
# where the network is abnormal. For the paper's search for window and width, use `cellwire train --grow`.
# Departures: the paper's switch picks the estimate nearer the true SOC, which no BMS has. This one picks that nearer
# the network's trend: its recent answers, moved on by the Coulomb counter. The network is trained up to 30%, so that
# 20% is not its edge, and is also given the temperature, which the paper holds constant.
format: 1
release: 0.3.0
title: Network and RLS-EKF fused at low SOC
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  low_soc: {value: 0.2, min: 0, max: 1, doc: The network is used where the EKF says less than this}
  window: {value: 25, doc: Samples of 1 s}
  width: {value: 15, doc: The units in each hidden layer}
  tolerance: {value: 0, min: 0, max: 1, doc: How much further from the trend than the EKF the network may be}
  memory: {value: 300, unit: s, min: 1, doc: How far back the trend looks}
inputs: [current, voltage, temperature]
blocks:
  ekf: {diagram: rls_ekf}
  currents: {type: window, length: $window, period: 1, sampling: mean}
  voltages: {type: window, length: $window, period: 1, sampling: mean}
  near_low: {type: compare, relation: "<", threshold: $low_soc + 0.1}
  network:
    type: feed_forward
    inputs: [currents, voltages, temperature]
    hidden: [$width, $width]
  trend: {type: expression, formula: "where(ekf < $low_soc, network, ekf)", unit: "1"}
  counter:
    type: coulomb_counter
    capacity: $cell.capacity
    charge_efficiency: $cell.charge_efficiency
    discharge_efficiency: 1
    soc0: $soc0
    soc_min: -1e6  # Only its changes are used, so a wrong start must not stop it.
    soc_max: 1e6
  fusion: {type: fusion_switch, tolerance: $tolerance, memory: $memory}
  limit: {type: limit, low: 0, high: 1}
wires:
  - inputs -> ekf, network, counter
  - current -> currents -> network.currents
  - voltage -> voltages -> network.voltages
  - ekf.soc -> near_low, trend.ekf, fusion.fallback
  - near_low -> network.enable
  - network.trusted -> trend.network
  - trend -> fusion.preferred
  - counter.soc -> fusion.counted
  - fusion.output -> limit
outputs:
  soc: limit.output
scopes:
  - {title: State of charge, signals: [soc, ekf.soc, network.trusted, reference]}
  - {title: Voltage, signals: [voltage]}
  - {title: Current, signals: [current]}
