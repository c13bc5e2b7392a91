# Zhang et al. 2022, doi:10.3389/fenrg.2022.938467. A UKF on a Coulomb counter takes a network's SOC as its measurement.
# Departures: equation 7 adds 3 inputs to 300 units, so they are projected. The network carries its state on from sample
# to sample, and is trained that way in stretches of 50, in batches of 32 and with no dropout. The SOC's bounds replace
# the paper's ReLU. Outside the network's training the filter only counts charge. The band includes the network's own
# error, which averaging cannot remove.
format: 1
release: 0.3.0
title: Simple recurrent units smoothed by a UKF
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  network_noise: {value: 0.02, min: 1e-4, max: 1, tune: true}
  soc_noise: {value: 4e-5, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
inputs: [current, voltage, temperature]
blocks:
  network: {type: sru, inputs: [temperature, current, voltage], units: 300}
  ukf:
    type: ukf
    model: parts/counter
    measure: reading
    measurement_noise: $network_noise
    initial_std: {counter.soc: 0.3}
    process_noise: {counter.soc: $soc_noise}
  band: {type: expression, formula: "hypot(filter, network)"}
wires:
  - inputs -> network, ukf
  - network.trusted -> ukf.reading
  - ukf.soc_std -> band.filter
  - network.output_std -> band.network
outputs:
  soc: ukf.soc
  soc_std: band.output
scopes:
  - {title: State of charge, signals: [soc, network.trusted, reference]}
  - {title: Voltage, signals: [voltage]}
  - {title: Current, signals: [current]}
