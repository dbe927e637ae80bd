import pytest

from fzn2mip.cli import main


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, in the folder that `write` fills. Gives the exit code and the output."""
    monkeypatch.chdir(tmp_path)

    def run_command(*words):
        code = main(list(map(str, words)))
        return code, "".join(capsys.readouterr())

    return run_command
