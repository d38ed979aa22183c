import pytest

from lane_perception.cli.main import COMMANDS, main


@pytest.mark.parametrize("command", COMMANDS)
def test_every_listed_command_has_its_help(command, capsys):
    with pytest.raises(SystemExit) as ended:
        main([command, "--help"])
    assert ended.value.code == 0
    assert f"usage: lane-perception {command}" in capsys.readouterr().out


@pytest.mark.parametrize(("words", "cause"), [(["drive"], "'drive'"), (["detect"], "SOURCE")])
def test_a_wrong_command_line_is_told_in_one_line(words, cause, capsys):
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_no_arguments_list_the_commands(capsys):
    assert main([]) == 2
    assert "replay" in capsys.readouterr().err
