import pytest

from rmpsd import _cli


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    def command(*arguments, code=0):
        assert _cli.main(list(arguments)) == code
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return command
