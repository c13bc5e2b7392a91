import numpy as np
from numpy.testing import assert_allclose

PORTS = {"regressors": {"size": 3}, "measurement": None}


def feed(simulation, regressors, measurement):
    data = {"time": np.arange(len(measurement)), "regressors": regressors, "measurement": measurement}
    return simulation.run(data)["coefficients"]


def test_with_no_forgetting_it_equals_least_squares(alone):
    random = np.random.default_rng(0)
    regressors = random.normal(size=(400, 3))
    measurement = regressors @ [0.9, -0.07, 0.05] + random.normal(0, 0.01, 400)
    measurement[7] = regressors[9, 1] = np.nan
    found = feed(alone("rls", PORTS, forgetting=1, initial_variance=1e9), regressors, measurement)[-1]
    used = np.setdiff1d(np.arange(1, 400), [7, 9])
    assert_allclose(found, np.linalg.lstsq(regressors[used], measurement[used])[0], atol=1e-8)
    assert_allclose(found, [0.9, -0.07, 0.05], atol=0.002)


def test_it_follows_a_change_and_does_not_wind_up_in_a_long_rest(alone):
    regressors = np.random.default_rng(1).normal(size=(60_000, 3))
    regressors[500:59_500] = [1, 0, 0]
    truth = np.where(np.arange(60_000)[:, None] < 59_500, [1.0, 2.0, 3.0], [1.0, -1.0, 0.5])
    simulation = alone("rls", PORTS, forgetting=0.95, initial_variance=100)
    found = feed(simulation, regressors, (regressors * truth).sum(axis=1))
    assert_allclose(found[[499, 59_499, -1]], truth[[499, 59_499, -1]], atol=1e-6)
    assert np.abs(found).max() < 20
