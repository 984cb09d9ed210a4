import pytest


@pytest.fixture(autouse=True)
def cache_folder(tmp_path_factory, monkeypatch):
    """Each test starts with an empty cache, away from the user's."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("QPF_CACHE_DIR", str(folder))
    return folder
