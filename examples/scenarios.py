"""A thousand scenarios of one model on Dask. Needs `pip install "dask[distributed]"`."""

import numpy as np
import proxal
from distributed import Client

MODEL = """
param volume;
var radius >= 0.1; var height >= 0.1;
minimize metal: 8*atan(1)*radius*(radius + height);
subject to holds: 4*atan(1)*radius^2*height >= volume;
"""


def solve(volume: float, model: proxal.Model) -> proxal.Result:
    return model.with_data(volume=volume).solve(threads=1)


def main() -> None:
    volumes = np.linspace(100, 1000, 1000).tolist()
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:  # type: ignore[no-untyped-call]
        model = client.scatter(proxal.Model(MODEL), broadcast=True)
        results = client.gather(client.map(solve, volumes, model=model))
    print(f"{sum(result.success for result in results)} solved; the last radius is {results[-1]['radius']:.3f}")


if __name__ == "__main__":
    main()
