import json
import tomllib
from pathlib import Path


def revenue(result):
    assert result.err == ""
    return json.loads(result.out)["revenue"]


def test_a_weekly_job_keeps_its_options(run):
    Path("b.csv").write_text('Firm,"Max ""CPM""",demand,Status\nA,20,1,firm\nC,99,3,lost\nB,10,2,firm\n')
    Path("i.csv").write_text("item,x,y,z\nnote,a,b,c\nViews,3000,2000,1000\n")
    Path("l.csv").write_text("buyer,item,limit per buyer\nA,x,1\n")
    Path("jobs").mkdir()
    files, saving = ["b.csv", "i.csv"], ["--save-settings", "jobs/week.toml"]
    flags = ['--column=value=Max "CPM"', "--column=buyer=Firm", "--column=quality=Views", "--per=1000"]
    flags += ["--where", "Status=firm", "--skip-rows", "items=2", "--limits-table", "l.csv"]
    assert "--transpose" in run("solve", *files, *flags[:4], *saving, code=2).err
    assert not Path("jobs/week.toml").exists()
    assert revenue(run("solve", *flags, "--transpose", *files, *saving, "--format=json")) == 75
    assert tomllib.loads(Path("jobs/week.toml").read_text())["limits_table"] == "../l.csv"
    again = [*files, "--settings", "jobs/week.toml"]
    assert "where Status=firm" in " ".join(run("solve", *again, "-o", "p.csv").out.split())
    assert revenue(run("check", *again, "p.csv", "--format=json")) == 75
    assert revenue(run("solve", *again, "--per", "100", "--format=json")) == 750
    assert "must end in .toml" in run("solve", *again, "--save-settings", "b.csv", code=2).err
