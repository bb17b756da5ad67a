import pytest

from cmtw.exact import labeling


@pytest.fixture
def short_memory(monkeypatch):
    """Small problems fit the usual ng-memory whole. With this one, their paths have cycles."""
    monkeypatch.setattr(labeling, "_NEIGHBOURS", 1)
