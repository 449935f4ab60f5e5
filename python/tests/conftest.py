"""The tests run on the installed package. Those that compare with Ipopt need it on the PATH."""

import os
import subprocess

import pytest


@pytest.fixture
def links(tmp_path, monkeypatch):
    """Works in an empty folder, and returns proxal's `ipopt`."""
    subprocess.run(["proxal", "link", tmp_path / "links"], check=True, capture_output=True)
    monkeypatch.chdir(tmp_path)
    return os.fspath(tmp_path / "links" / "ipopt")
