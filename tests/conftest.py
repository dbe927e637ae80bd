import os

import pytest

from fzn2mip.minizinc.configuration import register


@pytest.fixture(scope="session", autouse=True)
def own_home(tmp_path_factory):
    """Tests register fzn2mip, and fill its cache, in a home folder of their own."""
    os.environ["HOME"] = str(tmp_path_factory.mktemp("home"))
    os.environ.pop("XDG_CACHE_HOME", None)
    register()


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file
