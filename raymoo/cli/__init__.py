"""The `raymoo` command. Each command imports what it needs when it runs, so `--help` is quick."""

from raymoo.cli.main import main

__all__ = ["main"]
