import pytest


@pytest.fixture
def write(tmp_path):
    def write(text, name="points.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write
