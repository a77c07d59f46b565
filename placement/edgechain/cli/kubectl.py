"""What it takes to be at home among kubectl's commands."""

import os
import signal
import sys
from typing import Any

import typer
from typer.core import TyperGroup

PLUGIN = "kubectl edgechain"
_FLAGS = ("--context", "--kubeconfig", "--namespace", "--output", "-n", "-o")


def is_plugin(ctx: typer.Context) -> bool:
    return ctx.find_root().info_name == PLUGIN


class Verbs(TyperGroup):
    """The group of edgechain's verbs, which behaves as a kubectl plugin should."""

    def invoke(self, ctx: Any) -> Any:
        """When the reader has left, as `head` does, end as quietly as a program that SIGPIPE kills."""
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more as it exits
            raise typer.Exit(128 + signal.SIGPIPE) from None

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """kubectl's flags may come before the verb too, so hand those to the verb."""
        verb = 0
        while verb < len(args) and _is_flag(args[verb]):
            verb += 2 if args[verb] in _FLAGS else 1
        if verb and verb >= len(args):
            ctx.fail("Missing command.")
        flags = args[:verb] if args[verb:] and args[verb] in self.commands else []
        return super().parse_args(ctx, [*args[verb : verb + 1], *flags, *args[verb + 1 :]])


def _is_flag(word: str) -> bool:
    """Its value may be attached, as in `--context=edge` and `-nvideo`."""
    return word.partition("=")[0] in _FLAGS or word[:2] in _FLAGS
