"""The `npvo-sitl` command."""

from companion.app import cli
from sitl import commands


def main() -> None:
    cli.run("npvo-sitl", commands)


if __name__ == "__main__":
    main()
