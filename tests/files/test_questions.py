"""One run names all that is open, and options meet something or stop."""

import io
import json
import pickle
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from tables import BUYERS, ITEMS, MARKET, as_csv, as_xlsx, read, stop

import rmpsd
from rmpsd import files
from rmpsd._cli import main

BARRED = [["buyer", "item", "limit per buyer"], ["A", "x", 0]]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rows in ("b.csv", BUYERS), ("i.csv", ITEMS):
        Path(name).write_bytes(as_csv(rows).read())
    return tmp_path


def test_the_flags_that_are_printed_answer_everything(folder, capsys):
    Path("b.csv").write_text(
        "buyer;Max CPM;Spots;Status;Budget\nA;20;1;Firm;9\nC;99;3;Lost;9\nB;10;2;Firm;9\n"
    )
    Path("i.csv").write_text(
        "item;Viewers;Avails\nx;3.000;1\ny;2.000;1\nz;1.000;1\nTotal;6.000;3\nSource: panel\n"
    )
    assert main(["solve", "b.csv", "i.csv"]) == 2
    flags = shlex.split(re.search("right, add: (.*)", capsys.readouterr().err)[1])
    assert main(["solve", "b.csv", "i.csv", "--format", "json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["revenue"] == pytest.approx(75)


def test_bad_rows_are_named_together_with_the_questions():
    message = stop(as_csv([*BUYERS, ["C", "tbc", 1], ["D", 1, 1.5]]), as_csv([*ITEMS, ["Total", 6]]))
    assert re.search(r"(?s)1\..*row 4.*'tbc'.*2\..*row 5.*1\.5.*3\..*'Total'.*add: --totals skip\n", message)


@pytest.mark.parametrize(
    "flags",
    [
        "--per 1 --per 2",
        "--column value=a --column value=b",
        "--header-row 1 --header-row 2",
        "--market a --market b",
    ],
)
def test_an_option_that_takes_one_choice_refuses_two(folder, capsys, flags):
    assert main(["solve", "b.csv", "i.csv", *flags.split()]) == 2
    assert "is given twice" in capsys.readouterr().err


def test_flags_add_to_the_lists_of_the_settings(folder):
    orders = [
        [*BUYERS[0], "Status", "From"],
        [*BUYERS[1], "Firm", 1],
        [*BUYERS[2], "Firm", 1],
        ["C", 99, 3, "Lost", 1],
    ]
    items = [[*ITEMS[0], "Seats"], *([*row, 2] for row in [*ITEMS[1:], ["v", 8], ["w", 9]])]
    Path("s.toml").write_text(
        'where = ["Status=Firm", "Status!=Void"]\nignore = ["From"]\nskip_rows = {items = 6}'
    )
    assert read(orders, items, settings="s.toml", where="item!=v", ignore="Seats") == MARKET
    assert read(orders, items, settings="s.toml", skip_rows={"items": 5}, ignore="Seats") == MARKET
    assert "Status!=Void" in stop(orders, items, settings="s.toml", where="Status!=Void", ignore="Seats")


def test_rows_to_skip_in_one_table_take_none_from_another():
    assert "name each table" in stop(as_csv(BUYERS), as_csv([["Stock"], ["May"], *ITEMS]), skip_rows=2)
    assert "not how many" in stop(skip_rows={"items": "2,9"})
    assert read(as_csv(BUYERS), as_csv([["Stock"], ["May"], *ITEMS]), skip_rows="1-2") == MARKET


def test_a_date_is_read_in_the_order_of_its_column():
    def items(*days):
        return [[*ITEMS[0], "Date"], *([*row, day] for row, day in zip(ITEMS[1:], days, strict=True))]

    open_, settled = (
        items("03/04/2027", "04/03/2027", "05/03/2027"),
        items("03/04/2027", "04/03/2027", "03/13/2027"),
    )
    assert "--dates dmy" in stop(items=open_, where="Date=2027-04-03")
    assert read(items=open_, where="Date=2027-04-03", dates="dmy").items == ("x",)
    assert read(items=settled, where="Date=2027-04-03", dates="dmy").items == ("y",)
    assert read(items=open_, where="Date=4/3/2027").items == ("y",)
    evenings = items("2027-03-01", "2027-03-01 20:15", "2027-03-02 20:15")
    assert read(items=evenings, where="Date!=1 March 2027").items == ("z",)


def test_a_rule_for_a_name_holds_for_every_row_of_that_name():
    def limits(*ban):
        market = read(
            [*BUYERS, BUYERS[1]], [*ITEMS, ["x", 9]], repeats="number", limits_table=[BARRED[0], ban]
        )
        return [tuple(pair) for pair in zip(*(market.limits == 0).nonzero(), strict=True)]

    assert limits("A", "x", 0) == [(0, 0), (0, 3), (2, 0), (2, 3)]
    assert limits("a (2)", "Y", 0) == [(2, 1)]


def test_a_ban_needs_its_number():
    blank = [BARRED[0], ["A", "x", None]]
    assert "row 2" in stop(limits_table=blank)
    assert read(limits_table=blank, empty="zero") == read(limits_table=BARRED)
    assert read(limits_table=blank, empty="skip") == MARKET


def test_an_order_for_no_items_is_left_out():
    market = read([*BUYERS, ["C", None, 0]], limits_table=[BARRED[0], ["C", "x", 0]])
    assert (market, files.account_of(market).tables[0].left_out[0].reason) == (MARKET, "orders for no items")
    pairs = [["buyer", "item", "value", "demand"], ["A", "x", 5, 1], ["C", "x", 9, 0], ["C", "y", 9, None]]
    assert read(pairs, None).buyers == ("A",)
    assert "'two' is not a number" in stop([*BUYERS, ["C", 30, "two"]])


def test_a_stored_account_names_no_folder(folder):
    Path("i.csv").write_bytes(as_csv([*ITEMS, ["Total", 6]]).read())
    market = read(folder / "b.csv", folder / "i.csv", totals="skip")
    assert str(folder / "b.csv") in str(files.account_of(market))
    files.write_solution(rmpsd.solve(market), "s.json")
    assert '"i.csv, row 5"' in Path("s.json").read_text()
    assert folder.name not in Path("s.json").read_text() + str(pickle.dumps(market))
    assert files.account_of(pickle.loads(pickle.dumps(market))) == files.account_of(market)


def test_no_output_replaces_an_open_file_or_the_settings(folder):
    Path("s.json").write_text("per = 1")
    with open("b.csv", "rb") as file, open(file.fileno(), "rb", closefd=False) as nameless:
        solution = rmpsd.solve(read(nameless, "i.csv", settings="s.json"))
    for path in ["s.json", "b.csv"][: 1 + (sys.platform == "linux")]:
        with pytest.raises(rmpsd.InputError, match="is an input"):
            files.write_solution(solution, path)


@pytest.mark.parametrize("start", [b'[{"value": 1', b"ARROW1\0\0", b"PK\x03\x04"])
def test_a_file_past_the_limit_is_refused_before_it_is_loaded(folder, start):
    with open("big", "wb") as file:
        file.write(start + b" " * 5000)
        file.truncate((2 << 30) + 1)
    with open("big", "rb") as file:
        assert all("larger than the limit of 2 GiB" in stop(source) for source in ("big", file))


def test_the_package_imports_no_pyarrow_and_a_reading_no_pandas(folder):
    Path("i.xlsx").write_bytes(as_xlsx(ITEMS).read())
    program = "import sys, rmpsd; assert 'pyarrow' not in sys.modules; from rmpsd import files; "
    program += "files.read_market('b.csv', 'i.xlsx'); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_what_we_write_reads_back_under_the_options_of_the_market(folder):
    options = {"decimal": "comma", "delimiter": ";", "encoding": "cp1250", "columns": {"buyer": "Firma"}}
    market = read(io.BytesIO("Firma;value;demand\nŁódź;20,5;1\nB;10,25;2\n".encode("cp1250")), **options)
    files.write_solution(solution := rmpsd.solve(market), "p.csv")
    assert files.read_solution("p.csv", market, **options).prices.tolist() == solution.prices.tolist()
    market = rmpsd.Market([1.125, 800.125], [1, 1], [1, 1, 1, 3])
    files.write_market(market, "m.csv", "n.csv")
    back = read("m.csv", "n.csv")
    assert (back.values.tolist(), back.n_items) == ([1.125, 800.125], 4)


def test_a_number_that_is_a_name_is_not_taken_for_a_position():
    solution = rmpsd.solve(read([BUYERS[0], [1, 20, 1], [2, 10, 2]]))
    assert (solution.payment("1"), solution.payment(2), solution.payment(0)) == (45, 30, 45)
    with pytest.raises(rmpsd.InputError, match="give the name as text"):
        solution.payment(1)


def test_a_large_table_is_read_as_a_small_one_is():
    size = 70_000
    rows = [[f"buyer {at}", f"{at % 900},{at % 7}0 €", 1 + at % 3] for at in range(size)]
    market = read(as_csv([BUYERS[0], *rows]))
    assert market.values.tolist() == [float(f"{at % 900}.{at % 7}") for at in range(size)]
    assert "row 70002, column 'buyer': 'buyer 5' repeats" in stop(as_csv([BUYERS[0], *rows, rows[5]]))
    rows[50_000][0] = "North Total"
    assert "row 50002: 'North Total' may be a sum" in stop(as_csv([BUYERS[0], *rows]))
