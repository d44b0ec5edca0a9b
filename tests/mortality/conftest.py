import pytest


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8", name="table.csv"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return str(tmp_path / name)

    return write
