# Zhang et al. 2022, doi:10.3389/fenrg.2022.938467: the LSTM that the paper compares with sru_ukf.
# Departures, as in sru_ukf: state is carried on from sample to sample; batches of 32; no dropout.
# It counts no charge and gives no standard deviation. Outside its training it can only warn.
format: 1
release: 0.3.0
title: LSTM network
parameters:
  soc0: 0.5
inputs: [current, voltage, temperature]
blocks:
  network: {type: lstm, inputs: [temperature, current, voltage], units: 300, initial: $soc0}
  limit: {type: limit, low: 0, high: 1}
wires:
  - inputs -> network
  - network.output -> limit
outputs:
  soc: limit.output
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage]}
  - {title: Current, signals: [current]}
