import pytest
import taproute
from hypothesis import HealthCheck, settings
from taproute.workflows import fitting
from threadpoolctl import threadpool_limits

from tests.support import town_spec

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    """Tests run side by side, and on models this small a second thread only waits for the GIL."""
    with threadpool_limits(1), pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "available_cores", lambda: 1)
        yield


@pytest.fixture(scope="session")
def town_day(tmp_path_factory):
    """The spec of a simulated morning in the town."""
    spec = town_spec(simulate={"trips": 4000}, sampler={"warmup": 20, "draws": 20})
    return taproute.simulate(spec, tmp_path_factory.mktemp("town") / "day")


@pytest.fixture(scope="session")
def town_run(town_day):
    return taproute.fit(town_day, town_day.parent.parent / "run", progress=False)
