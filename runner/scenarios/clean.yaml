# The log as it was measured, as most papers score it. A Coulomb counter is exact here by definition.
format: 1
title: Clean log from a known start
soc0: known
settle: 0
