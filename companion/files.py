"""Reads the text files that users write, however their editor saved them."""

import difflib
import json
import logging
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import tomli
from bs4 import UnicodeDammit
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from typing_extensions import Self

from companion.errors import InputError

MAX_FILE_BYTES = 256 << 20
_TOML_WORDS = {
    "tuple_type": "should be a list, written in [ ], or for tables under [[ ]]",
    "union_tag_not_found": "needs a type",
    **dict.fromkeys(("dict_type", "model_type", "model_attributes_type"), "should be a table"),
}

log = logging.getLogger(__name__)
logging.getLogger("bs4.dammit").setLevel(logging.ERROR)  # `read_text` names the file and the line


class Settings(BaseModel):
    """Base of every table in a TOML file: frozen, finite, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        checked = {}
        for written, value in data.items():
            key = str(written).lower()
            if key not in cls.model_fields:
                choices = list(cls.model_fields)
                raise ValueError(f"unknown key '{written}'{suggestion(key, choices)}")
            if key in checked:
                raise ValueError(f"{key} is set twice")
            kind = cls.model_fields[key].annotation
            # pydantic would take true for 1.
            if isinstance(value, bool) and "bool" not in str(kind):
                raise ValueError(f"{key} is not a true-or-false setting")
            checked[key] = _in_its_case(value, kind)
        return checked

    @classmethod
    def parse(cls, data: Mapping[str, Any], origin: object) -> Self:
        """Validate `data`; an error names `origin`, the key and the cause."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(str(part) for part in first["loc"])
            cause = _TOML_WORDS.get(first["type"], first["msg"].removeprefix("Value error, "))
            if first["type"] == "union_tag_invalid":
                tag = first["ctx"]["tag"]
                tags = first["ctx"]["expected_tags"].replace("'", "")
                cause = f"unknown type '{tag}'{suggestion(tag, tags.split(', '))}"
            elif first["type"] not in ("value_error", "missing"):
                cause += f", not {first['input']!r:.60}"
            raise InputError(": ".join(filter(None, (str(origin), place, cause)))) from None


def _in_its_case(value: Any, kind: Any) -> Any:
    """A word from a fixed choice may be written in any letter case. So may a table's type, which
    chooses the class before that class sees it."""
    if isinstance(value, str):
        return value.lower() if value.lower() in _words(kind) else value
    if isinstance(value, list) and any(isinstance(each, Mapping) for each in value):
        return [_in_its_case(each, kind) for each in value]
    if isinstance(value, Mapping) and "type" in _words(kind):
        return dict(
            ("type", str(inner).lower()) if key.lower() == "type" else (key, inner)
            for key, inner in value.items()
        )
    return value


def _words(kind: Any) -> set[object]:
    """Those of each Literal within a type, and "type" if a table within it has that key."""
    if get_origin(kind) is Literal:
        return set(get_args(kind))
    if isinstance(kind, type) and "type" in getattr(kind, "model_fields", ()):
        return {"type"}
    return {word for part in get_args(kind) for word in _words(part)}


def suggestion(word: str, choices: list[str]) -> str:
    """The tail of an error message about a word that is not among `choices`."""
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"; did you mean '{close[0]}'?" if close else f"; choose from {', '.join(choices)}"


def read_text(path: str | Path) -> str:
    """Returns the text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain newlines."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    if data and not data.strip(b"\0"):
        raise InputError(f"{path}: only zero bytes, as a power cut can leave; restore the file")
    # These formats all begin with an ASCII character, as JSON does, which shows their UTF.
    decoded = UnicodeDammit(data, [json.detect_encoding(data), "cp1252"])
    text = decoded.unicode_markup or ""
    if wrong := re.search("[\0\ufffd]" if decoded.contains_replacement_characters else "\0", text):
        line = text.count("\n", 0, wrong.start()) + 1
        raise InputError(f"{path}: line {line}: not readable as text; save it as UTF-8")
    if not (decoded.original_encoding or "utf").startswith("utf"):
        _warn_of_guess(str(path))
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


@cache
def _warn_of_guess(path: str) -> None:
    advice = "if a name comes out wrong, save it as UTF-8"
    log.warning("%s is not UTF-8, so it is read as Windows-1252; %s", path, advice)


def read_toml(path: str | Path) -> dict[str, Any]:
    try:
        return tomli.loads(read_text(path))
    except tomli.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply") from None
