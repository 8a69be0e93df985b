import pytest

from coreward.errors import InputError
from coreward.logs import LogOptions, read_log


@pytest.fixture
def save(tmp_path):
    def write(content, encoding="utf-8"):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def read(save):
    """Read text or bytes as a file: read("time_s,surface_c\\n0,25\\n", decimal="point")"""
    return lambda content, **options: read_log(save(content), LogOptions(**options))


@pytest.fixture
def refusal(read):
    """The message with which the reader refuses, without the file's name."""

    def message(content, **options):
        with pytest.raises(InputError) as refused:
            read(content, **options)
        return str(refused.value).partition("log.csv: ")[2]

    return message
