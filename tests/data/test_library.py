"""Data sets by name."""

import pandas as pd
import pytest
from support import failure, made


def test_a_libname_picks_the_member_of_a_transport_file(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    path, files = tmp_path / "both.xpt", []
    for member, values in {"first": [1.0, 2.0], "second": [3.0]}.items():
        frame = pd.DataFrame({"x": values})
        pyreadstat.write_xport(frame, str(path), table_name=member, file_format_version=5)
        files.append(path.read_bytes())
    library_header = 3 * 80
    path.write_bytes(files[0] + files[1][library_header:])
    start = f"libname t xport '{path}';"
    assert made(f"{start} data out; set t.second t.FIRST; run;") == {"x": [3, 1, 2]}
    assert "has no data set third" in failure(f"{start} data out; set t.third; run;").message
