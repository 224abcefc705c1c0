from typer.main import get_command

from peis_cli.commands.main import app


def test_the_list_of_commands_cuts_no_description_short(peis):
    shown = " ".join(peis("--help").out.split())
    for name, command in get_command(app).commands.items():
        summary = " ".join(command.help.split("\n\n")[0].split())
        assert f"{name} {summary}" in shown
