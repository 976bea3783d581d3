"""Writes series of the five usual kinds of noise, and prints what allantools makes of each."""

import json

import allantools
import numpy

TAUS = [0.5, 1, 3.5, 50, 500]
RATE = 2.0

numpy.random.seed(1065)
cases = []
for slope in range(0, -5, -1):
    noise = allantools.Noise(nr=2**14, qd=1e-20, b=slope)
    noise.generateNoise()
    frequency = numpy.diff(noise.time_series) * RATE + 1e-8
    for kind, data_type, values in [("phase", "phase", noise.time_series), ("frequency", "freq", frequency)]:
        path = f"{kind}{slope}.txt"
        numpy.savetxt(path, values)
        expected = {
            name: list(getattr(allantools, name)(values, RATE, data_type, TAUS)[1])
            for name in ["adev", "oadev", "mdev", "tdev"]
        }
        cases.append({"file": path, "kind": kind, "expected": expected})
print(json.dumps({"tau0": 1 / RATE, "taus": ",".join(map(str, TAUS)), "cases": cases}))
