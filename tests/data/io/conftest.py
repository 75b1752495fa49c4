import pytest

from catpy.core.log import Log
from catpy.data import io
from catpy.data.io import text


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Saves a file and reads it whole and in blocks of several sizes, which must all agree.

    Gives the columns as lists, with None for a missing value, and the log's entries as text.
    """

    def once(path, names, layout):
        log = Log()
        try:
            frame = io.read(path, log, layout).load(names)
        except io.CatpyError as error:
            return None, [f"error: {error.message}"]
        values = {
            name: [None if v != v or v == "" else v for v in column.dense().tolist()]
            for name, column in frame.items()
        }
        return values, [f"{entry.level}: {entry.message}" for entry in log.entries]

    def read(content, name="t.csv", names=None, **layout):
        path = (tmp_path / name).relative_to(tmp_path)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        whole = once(path, names, io.FileLayout(**layout))
        for size in (3, 16, 61):
            with monkeypatch.context() as patch:
                patch.setattr(text, "BLOCK_BYTES", max(size, path.stat().st_size // 40))
                assert once(path, names, io.FileLayout(**layout)) == whole
        return whole[0], "\n".join(whole[1])

    return read
