import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile

import dask.dataframe
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from tables import BUYERS, ITEMS, MARKET, as_arrow, as_csv, as_xlsx, read, stop

from rmpsd import InputError, UnrelatedMarket, files
from rmpsd.files._formats import archives

FRAME = pd.DataFrame(BUYERS[1:], columns=BUYERS[0])
WIDE = pd.DataFrame({"buyer": ["A", "B"], "demand": [1, 1], "x": [5, 4], "y": [3, 4]}, index=[7, 3])
MATRIX = UnrelatedMarket([[5, 3], [4, 4]], [1, 1], ["A", "B"], ["x", "y"])


def zipped(data, names=("folder/b.csv", "__MACOSX/._b.csv")):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return packed.getvalue()


PACKERS = [gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0), zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_archives(pack, monkeypatch):
    monkeypatch.setattr(archives, "_HELD_ON_TRUST", 100)
    for form in as_csv, as_xlsx:
        assert read(io.BytesIO(pack(form(BUYERS).read()))) == MARKET
    with pytest.raises(InputError, match=r"cannot be unpacked|not a readable"):
        read(io.BytesIO(pack(as_csv(BUYERS).read())[:-9]))


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("limit", ["MOST_UNPACKED_BYTES", "FREELY_UNPACKED_BYTES"])
def test_an_archive_past_the_limit_is_refused_without_being_held(pack, limit, monkeypatch):
    packed = io.BytesIO(pack(b"1" * (6 << 20)))
    for name, size in (limit, 5 << 20), ("_HELD_ON_TRUST", 1 << 16), ("_CHUNK", 1 << 16):
        monkeypatch.setattr(archives, name, size)
    tracemalloc.start()
    with pytest.raises(InputError, match=r"unpacks to .* the limit"):
        read(packed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 << 20


def test_an_archive_holds_one_table():
    for data in zipped(b"", ["a.csv", "b.csv"]), gzip.compress(gzip.compress(b"x")):
        with pytest.raises(InputError, match="unpack it"):
            read(io.BytesIO(data))


WRITERS = {
    "csv": lambda frame, file: frame.to_csv(file),
    "parquet": lambda frame, file: frame.to_parquet(file),
    "feather": lambda frame, file: frame.to_feather(file),
    "xlsx": lambda frame, file: frame.to_excel(file, engine="openpyxl"),
    **{
        orient: lambda frame, file, orient=orient: frame.to_json(file, orient=orient)
        for orient in ("columns", "index", "split", "table")
    },
    **{
        method: lambda frame, file, method=method: getattr(pl.from_pandas(frame), method)(file)
        for method in ("write_csv", "write_json", "write_parquet", "write_ipc", "write_ipc_stream")
    },
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("kind", ["str", "category"])
def test_what_pandas_and_polars_write(writer, kind):
    for frame, items, expected in (FRAME, ITEMS, MARKET), (WIDE, None, MATRIX):
        WRITERS[writer](frame.astype({"buyer": kind}), data := io.BytesIO())
        assert read(io.BytesIO(data.getvalue()), items) == expected


@pytest.mark.parametrize("writer", ["csv", "parquet", "columns"])
def test_an_index_names_the_buyers_of_a_matrix(writer):
    WRITERS[writer](WIDE.set_index("buyer").rename_axis(None), data := io.BytesIO())
    assert read(io.BytesIO(data.getvalue()), None) == MATRIX


def test_an_index_that_became_a_column_is_not_sold():
    assert read(WIDE.rename_axis("student"), None) == MATRIX
    with pytest.raises(InputError, match="--ignore index"):
        files.read_market(WIDE.reset_index())
    assert read(WIDE.reset_index(), None, matrix=True).n_items == 3


def write(folder, name, rows):
    (folder / name).parent.mkdir(exist_ok=True)
    pq.write_table(as_arrow(rows) if isinstance(rows, list) else rows, folder / name)


def test_parts_under_any_name_and_of_any_types(tmp_path):
    first = as_arrow(BUYERS[:2])
    write(tmp_path, "000001_0", first.set_column(0, "buyer", first["buyer"].dictionary_encode()))
    write(tmp_path, "1.parquet", [["demand", "value", "buyer"], [2.0, "10", "B"]])
    for name in "_SUCCESS", ".1.crc", "README.txt":
        (tmp_path / name).write_text("x")
    assert read(tmp_path) == MARKET
    (tmp_path / "late.csv").write_text("x")
    with pytest.raises(InputError, match=r"late\.csv"):
        files.read_market(tmp_path, ITEMS)


def test_a_null_partition_is_an_empty_market(tmp_path):
    write(tmp_path, "market=N/0.parquet", BUYERS)
    write(tmp_path, "market=__HIVE_DEFAULT_PARTITION__/0.parquet", BUYERS)
    with pytest.raises(InputError, match=r"PARTITION__.0\.parquet, row 1, column 'market'.*empty"):
        files.read_batch(tmp_path, ITEMS, on_error="skip")
    assert files.read_batch(tmp_path, ITEMS, empty="skip").markets.names == ("N",)


@pytest.mark.parametrize(
    "text",
    [
        'note\nC,1,3,"rush\nA,20,1,\nB,10,2,"ok"\n',
        'note\nC,1,3,"rush\nA,20,1,\nB,10,2,5"\n',
        'note\n"C,1,3,\nA",20,1,\n',
        '"note\nA,20,1,5"\nB,10,2,\n',
    ],
)
def test_a_stray_quote_swallows_no_rows(text):
    with pytest.raises(InputError, match=r"row [12]: .*quote left open"):
        read(io.StringIO("buyer,value,demand," + text))


def test_a_cell_may_have_line_breaks():
    text = 'buyer,value,demand,note\nA,20,1,"one, two,\nthree, four, five, six"\nB,10,2,"x\nC,1,3,"\n'
    assert read(io.StringIO(text), line_breaks="keep") == MARKET
    assert read(io.StringIO(text.replace("C,1,3,", "y"))) == MARKET


@pytest.mark.parametrize("kind", ["str", "category"])
def test_an_unnamed_index_of_text_names_the_buyers(kind):
    frame = FRAME.astype({"buyer": kind}).set_index("buyer").rename_axis(None)
    assert read(frame) == read(io.BytesIO(frame.to_parquet())) == MARKET
    assert read(io.BytesIO(frame.set_axis([7, 3]).to_parquet())).buyers is None


def test_a_dask_frame():
    assert read(dask.dataframe.from_pandas(FRAME, npartitions=2)) == MARKET


def test_feather_with_string_views():
    pl.from_pandas(FRAME).write_ipc(data := io.BytesIO(), compat_level=pl.CompatLevel.newest())
    assert "string_view" in str(pa.ipc.open_file(data.getvalue()).schema)
    assert read(io.BytesIO(data.getvalue())) == MARKET


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("\ufeff<!DOCTYPE html><table><tr><td>value</td></tr></table>", "a web page"),
        ("\n<TABLE border=1><tr><td>value,demand</td></tr></TABLE>", "a web page"),
        ("MIME-Version: 1.0\nContent-Type: multipart/related\n", "a web page"),
        (
            '<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">',
            "Excel 2003 XML",
        ),
    ],
)
def test_a_page_that_passes_for_a_workbook_is_called_what_it_is(text, kind):
    with pytest.raises(InputError, match=f"is {kind}"):
        read(io.BytesIO(text.encode("utf-16")))


def test_a_dict_may_hold_any_kind_of_column():
    for count in np.array([3]), (3,), pd.Series([3]), pl.Series([3]), pa.array([3]), range(3, 4), 3:
        assert read(items={"item": np.array(["x"]), "quality": [3], "count": count}).n_items == 3
    assert "different lengths" in stop(items={"quality": [3, 2], "count": [1]})
    assert "different indexes" in stop(
        items={"quality": pd.Series([3, 2]), "count": pd.Series([1, 2], [1, 0])}
    )


def test_single_precision_keeps_its_decimals():
    values = np.array([2.09], np.float32)
    for column in values, list(values), pd.Series(values):
        assert read({"value": column, "demand": [1]}).values.tolist() == [2.09]


@pytest.mark.parametrize("log", ["_delta_log", ".hoodie"])
def test_a_folder_with_a_log_may_hold_deleted_rows(tmp_path, log):
    write(tmp_path, "day=1/0.parquet", BUYERS)
    (tmp_path / log).mkdir()
    assert log in stop(tmp_path)
    assert log in stop(tmp_path / "day=1")


def test_a_part_that_lacks_a_column(tmp_path):
    write(tmp_path, "0.parquet", [[*ITEMS[0], "reserve price"], ["x", 3, 50]])
    write(tmp_path, "1.parquet", [[*ITEMS[0], "Reserve"], ["y", 2, 50]])
    assert "1.parquet lacks the column 'reserve price'" in stop(items=tmp_path)


def test_rows_of_other_widths_keep_their_places():
    text = 'buyer,value,demand,note\nA,20,1\n\nC,1,1,"x\ny"\nB,10,2,z\n'
    assert read(io.StringIO(text)).buyers == ("A", "C", "B")
    assert "row 7, column 5: the row has more cells" in stop(io.StringIO(text + "D,1,200,1,\n"))
    assert read(io.StringIO("buyer,value,demand\nA,20,1,\nB,10,2,,\n")) == MARKET


def test_a_column_that_parquet_has_twice():
    pq.write_table(as_arrow([[*ITEMS[0], "quality"], ["x", 3, 4]]), data := io.BytesIO())
    assert "several columns called 'quality'" in stop(items=io.BytesIO(data.getvalue()))
