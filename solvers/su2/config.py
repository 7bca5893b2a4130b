"""SU2's config files, as tables of text."""

import re
from collections.abc import Mapping
from pathlib import Path

from designopt.toolkit import read_text, require

Value = bool | int | float | str | list[float | str]


def read_config(path: Path) -> dict[str, str]:
    config: dict[str, str] = {}
    key, goes_on = "", False
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        text = " ".join(line.partition("%")[0].split())
        if text and goes_on:
            config[key] += " " + text.removesuffix("\\")
        elif text:
            found = re.fullmatch(r"(\w+)\s*=(.*?)\\?", text)
            require(found, f'{path}, line {number}: "{text:.60}" is not KEY = value, nor a comment behind %')
            assert found is not None
            key = found[1].upper()
            require(key not in config, f"{path}, line {number}: {key} is there twice")
            config[key] = found[2].strip()
        goes_on = text.endswith("\\") if text else goes_on
    return config


def as_text(value: Value) -> str:
    if isinstance(value, list):
        return f"( {', '.join(map(as_text, value))} )"
    if isinstance(value, bool):
        return "YES" if value else "NO"
    return " ".join(str(value).removesuffix(".0").split())


def words(value: str) -> list[str]:
    return re.findall(r"[^\s(),;]+", value)


def write_config(config: Mapping[str, str], path: Path) -> None:
    path.write_text("".join(f"{key}= {value}\n" for key, value in config.items()), encoding="utf-8")
