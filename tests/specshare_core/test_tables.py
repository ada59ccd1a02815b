import io

import numpy as np
import pandas as pd
import pytest

from specshare_core import tables
from specshare_core.tables import TableError, read_table

COLUMNS = {"slot": int, "link": str, "gain_db": float}
TEXT = "slot,link,gain_db\n0,a,-62.5\n1,é b,1.234\n2000,a,nan\n"
FRAME = pd.read_csv(io.StringIO(TEXT))


@pytest.fixture
def read(tmp_path):
    def reading(contents, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_table(path, COLUMNS, **{"may_be_empty": ["gain_db"]} | options)

    return reading


@pytest.mark.parametrize(
    "contents",
    [
        TEXT,
        TEXT.rstrip(),
        TEXT + "\x1a",
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", "\r\n\r\n"),
        TEXT.replace(",", ", "),
        TEXT.replace("\n", ",\n") + ",,,\n",
        TEXT.replace("-62.5", "−62.5 dB").replace("nan", "#N/A").replace("2000", "2E+03"),
        TEXT.replace("slot,link,gain_db", "Gains, in a room\n\nSlot,LINK ,Gain (dB)\n# a remark"),
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        FRAME.to_csv(),
        FRAME.to_csv(quoting=1),
        FRAME.to_csv(decimal=","),
        FRAME.to_csv(sep="\t").encode("utf-16"),
        "sep=;\n" + FRAME.to_csv(sep=";", decimal=",", index=False),
        FRAME.assign(note="two\nlines").iloc[:, ::-1].to_csv(sep=";"),
    ],
    ids=lambda contents: "",
)
@pytest.mark.parametrize("block", [40, 1 << 18])
def test_every_way_of_saving_reads_the_same(read, contents, block, monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK_CHARACTERS", block)
    table = read(contents)
    assert table["slot"].tolist() == [0, 1, 2000]
    assert table.indices("link", ["É b", "a"]).tolist() == [1, 0, 1]
    np.testing.assert_array_equal(table["gain_db"], [-62.5, 1.234, np.nan])


def test_a_spreadsheets_blank_rows_are_skipped_in_a_table_with_no_whole_numbers(tmp_path):
    (tmp_path / "t.csv").write_text("link,gain_db\na,-62.5\n,\nb,-70\n,\n")
    table = read_table(tmp_path / "t.csv", {"link": str, "gain_db": float})
    assert (table["gain_db"].tolist(), table.lines.tolist()) == ([-62.5, -70], [2, 4])


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "no header"),
        (b"PK\x03\x04", "workbook"),
        ("slot,link,gain\n", "no column gain_db"),
        ("slot,link,gain_db,Gain dB\n", "two columns are named gain_db"),
        (TEXT + "3,a,-62,5\n", "line 5: the header has 3 cells, and this row has 4"),
        (TEXT + "\n3,a\n", "line 6: the header has 3 cells, and this row has 2"),
        (TEXT + "3.5,a,1\n", "line 5: slot is 3.5; write a whole number"),
        (TEXT + ",a,1\n", "line 5: slot is empty"),
        (TEXT + "3,,1\n", "line 5: link is empty"),
        (TEXT + "3,c,1\n", "line 5: link is 'c'; use one of: a, é b"),
        (TEXT + "3,a,7 dBm\n", "line 5: gain_db is '7 dBm'"),
        (TEXT + '"3,000",a,1\n', "line 5: the ',' in '3,000' may mark decimals or thousands"),
        ("slot;link;gain_db\n1.000;a;0,5\n", "line 2: the '.' in '1.000' may mark"),
        ("slot\tlink\tgain_db\n1\ta\t1,234\n", "line 2: the ',' in '1,234' may mark"),
        (TEXT.encode("cp1252"), "line 3: .* save the file as UTF-8"),
        (TEXT + "0" * (1 << 20), "line 5: this is too long"),
    ],
    ids=lambda value: "",
)
def test_what_is_wrong_or_ambiguous_is_refused_by_its_line(read, contents, message):
    with pytest.raises(TableError, match=message):
        read(contents).indices("link", ["a", "é b"])


def test_a_number_may_be_missing_only_where_that_is_allowed(read):
    with pytest.raises(TableError, match="line 4: gain_db is empty"):
        read(TEXT, may_be_empty=())
    assert list(read("slot,link\n", may_be_absent=["gain_db"]).columns) == ["slot", "link"]


def test_contents_in_hand_need_no_file(tmp_path):
    assert len(read_table(tmp_path / "absent", {"slot": int}, contents=TEXT.encode())) == 3


def test_a_growing_files_unfinished_line_is_left_out(read):
    table = read(TEXT + "3,a,-6", growing=True)
    assert (len(table), table.cut_short) == (3, True)
