"""Command lines as an engineer types them."""

import os
import re
import shlex
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from raymoo.simulator.process import SHELL, Process
from raymoo.text import MEGABYTE, decode

_PLAIN_WORD = re.compile(r"[\w@%+=:,./-]+", re.ASCII)
_QUOTING = re.compile(r"""\\|\$\(|[()"']""")
_TOKEN = re.compile(r"""(?:'[^']*'|"(?:\\.|[^"\\])*"|\\.|[^\s'"\\;&|()<>])+|[;&|()<>]+|\n""", re.S)
_ASSIGNMENT = re.compile(r"(?!PATH=)\w+=")
_CHAINING = ("&&", ";", "|", "&")
_HARMLESS_BUILTIN = re.compile(
    r"echo|printf|test|true|false|exit|wait|read|kill|trap|ulimit|umask|set|unset|pwd|:|\["
)
# After one of these, only running the line tells which programs it finds.
_OPAQUE_WORD = re.compile(
    r"\.|source|module|ml|conda|spack|cd|pushd|export|eval|exec|command|builtin|time|alias|function"
    r"|declare|typeset|shopt|type|hash|let|if|for|while|until|case|!|\[\[|\d*|\s*|.*[$*?{<>=].*"
)
_MOST_OUTPUT = 16 * MEGABYTE


@dataclass(frozen=True)
class ShellResult:
    exit_code: int | None  # None: the time ran out
    stdout: str
    stderr: str


def run_shell(
    command: str,
    timeout: float,
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
) -> ShellResult:
    """Run a short command, such as a license poll. No process of it is left on return."""
    stdout, stderr = bytearray(), bytearray()
    deadline = time.monotonic() + timeout
    base = os.environ if environment is None else environment
    process = Process([SHELL, "-c", command], folder, simulator_environment(base))
    process.sinks = (
        lambda chunk: stdout.extend(chunk[: _MOST_OUTPUT - len(stdout)]),
        lambda chunk: stderr.extend(chunk[: _MOST_OUTPUT - len(stderr)]),
    )
    try:
        exited = process.wait(lambda: deadline - time.monotonic()) == "exited"
    finally:
        process.end()
    return ShellResult(
        process.exit_code if exited else None, decode(bytes(stdout)), decode(bytes(stderr))
    )


def simulator_environment(base: Mapping[str, str]) -> dict[str, str]:
    """`base` with decimal points in force, and with raymoo's Python as the last one on PATH."""
    environment = dict(base)
    if locale := environment.pop("LC_ALL", ""):  # it would override LC_NUMERIC
        environment = {key: value for key, value in environment.items() if key[:3] != "LC_"}
        environment["LANG"] = locale
    path = [environment.get("PATH", os.defpath), os.path.dirname(sys.executable)]
    return environment | {"LC_NUMERIC": "C", "PATH": os.pathsep.join(path)}


class Quoter:
    """Puts values into one command line, inside or outside quotes, as text that stays text.

    Anything but a plain word goes through a shell variable, whose content is never run.
    """

    def __init__(self) -> None:
        self._assignments: list[str] = []

    def __call__(self, before: list[str], word: str) -> str:
        if _PLAIN_WORD.fullmatch(word):
            return word
        name = f"value{len(self._assignments) + 1}_"
        self._assignments.append(f"{name}={shlex.quote(word)}; ")
        return {'"': "${%s}", "'": "'\"${%s}\"'"}.get(
            _open_quote("".join(before)), '"${%s}"'
        ) % name

    @property
    def preamble(self) -> str:
        return "".join(self._assignments)


def _open_quote(line: str) -> str:
    """The quotation mark that is open at the end of `line`, if any."""
    nesting = [""]
    position = 0
    while match := _QUOTING.search(line, position):
        token, position, inside = match[0], match.end(), nesting[-1]
        if token == inside:
            nesting.pop()
        elif inside == "'":
            continue
        elif token == "\\":
            position += 1
        elif token == "$(" or (token == "(" and inside != '"'):
            nesting.append(")")
        elif token != ")" and inside != '"':
            nesting.append(token)
    return nesting[-1]


def words(line: str) -> list[str]:
    """The arguments and operators of `line`, without their quotes."""
    return ["".join(shlex.split(token)) for token in _TOKEN.findall(line)]


def programs(line: str) -> list[str]:
    """The programs that `line` is sure to need, as far as reading it can tell."""
    found: list[str] = []
    expecting = True
    for token in _TOKEN.findall(line.strip()):
        if token[0] in "\n#" or "$(" in token or "`" in token:
            break
        if token == "||" or token[0] == "(":
            return found[:-1]  # that one may fail, or is the name of a shell function
        if token in _CHAINING:
            expecting = True
        elif expecting and not _ASSIGNMENT.match(token):
            if _OPAQUE_WORD.fullmatch(word := words(token)[0]):
                break
            expecting = False
            if not _HARMLESS_BUILTIN.fullmatch(word):
                found.append(word)
    return found
