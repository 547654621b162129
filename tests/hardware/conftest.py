import pytest


@pytest.fixture(scope="session")
def vpi_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def keep_out_of_the_users_cache(monkeypatch, vpi_cache):
    monkeypatch.setenv("XDG_CACHE_HOME", str(vpi_cache))
