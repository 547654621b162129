import tempfile

import pytest


@pytest.fixture
def own_temporary_folder(monkeypatch, tmp_path_factory):
    """The waves of a mismatch stay in the temporary folder."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))
