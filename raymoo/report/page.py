"""Puts the report together."""

import html
from pathlib import Path

from raymoo.study.result import Result


def write_report(result: Result, path: Path) -> None:
    path.write_text(f"<p>{html.escape(result.summary())}</p>{result.front.to_html()}")
