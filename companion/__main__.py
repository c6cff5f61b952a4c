"""The `npvo` command."""

from companion.app import cli, commands


def main() -> None:
    cli.run("npvo", commands)


if __name__ == "__main__":
    main()
