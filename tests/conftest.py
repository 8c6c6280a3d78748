import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

# Port 9 on loopback refuses at once, so no test can reach the real Hub by accident.
os.environ["WAVEFIT_HUB_URL"] = "http://127.0.0.1:9"
for name in ("WAVEFIT_DATA", "RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session")
def real_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data is not beside this checkout")
    return folder


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["WAVEFIT_CACHE"] = str(tmp_path_factory.mktemp("cache"))
