"""The filters of the `particles` package on basic SV. It runs in that package's own environment.

Reads the returns from standard input, and prints each filter's estimates and CPU times as JSON.
"""

import json
import sys
import time

import numpy as np
import particles
from particles import state_space_models as models


def main(size: int, evaluations: int) -> None:
    y = np.array(json.load(sys.stdin))
    model, results = models.StochVol(mu=0.0, rho=0.98, sigma=0.15), {}
    np.random.seed(1)
    for name, form in {"bootstrap": models.Bootstrap, "auxiliary": models.AuxiliaryPF}.items():
        particles.SMC(fk=form(ssm=model, data=y[:200]), N=size).run()  # it compiles its resampling
        runs = []
        for _ in range(evaluations):
            run = particles.SMC(fk=form(ssm=model, data=y), N=size, collect="off")
            start = time.process_time()
            run.run()
            runs.append((run.logLt, time.process_time() - start))
        results[name] = runs
    print(json.dumps(results))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
