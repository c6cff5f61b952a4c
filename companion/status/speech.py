"""Spells an alert out, so that a browser's voice says it as a pilot would."""

import re

POINTS = {"N": "north", "E": "east", "S": "south", "W": "west"}
UNITS = {"km": "kilometres", "m": "metres", "nm": "miles", "ft": "feet", "s": "seconds"}


def spoken(text: str) -> str:
    text = re.sub(r"(?<!\S)[+-]0(m|ft)\b", "same height,", text)
    text = re.sub(r"(?<!\S)\+(\d+(?:m|ft))\b", r"\1 above,", text)
    text = re.sub(r"(?<!\S)-(\d+(?:m|ft))\b", r"\1 below,", text)
    text = re.sub(r"(?<!\S)([\d.]+)(km|m|nm|ft|s)\b", _with_unit, text)
    text = re.sub(r"(?<!\S)([NS][EW]?|[EW])(?!\S)", _as_point, text)
    return text.replace("alt?", "height unknown,")


def _with_unit(match: re.Match[str]) -> str:
    return f"{match[1]} {UNITS[match[2]]}"


def _as_point(match: re.Match[str]) -> str:
    return " ".join(POINTS[letter] for letter in match[1])
