"""`python -m peis_cli` is the `peis` command."""

from peis_cli.commands.main import main

if __name__ == "__main__":
    main()
