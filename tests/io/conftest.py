from pathlib import Path

import pytest

import cmtw


@pytest.fixture
def sample():
    """The text of a stored sample."""
    return lambda name: (Path(__file__).parent / "samples" / name).read_text("utf-8")


@pytest.fixture
def refusal():
    """The message with which this content is refused."""

    def refusal(content, read=cmtw.read, **options):
        with pytest.raises(cmtw.InputError) as error:
            read(content.encode() if isinstance(content, str) else content, **options)
        return str(error.value)

    return refusal


@pytest.fixture
def public_data():
    folder = Path(__file__).parents[3] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public instances are not beside the checkout")
    return folder
