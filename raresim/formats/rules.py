"""Files in the PRISM language, and the keys that go with them on the command line."""

import dataclasses
import re
from typing import Any

from raresim.formats.source import Source
from raresim.method import Method
from raresim.methods.approximation import Approximation
from raresim.methods.splitting.method import Splitting
from raresim.models.timed.asking import KEYS
from raresim.rules.language.properties import tree_of
from raresim.rules.model import Rules
from raresim.support.errors import RaresimError
from raresim.support.toml import fraction, parse_value

SUFFIXES = ".sm", ".pm", ".prism"
_MODULE = re.compile(r"(?<![^\s;])module[ \t]+\w+\b(?![ \t]*[,;\t])")


def is_rules(source: Source) -> bool:
    """By the suffix, or by the content, as when an editor has added .txt to the name."""
    if source.suffix in (*SUFFIXES, ".nm"):
        return True
    text = source.text[:500_000] if source.suffix in ("", ".txt") else ""
    return "endmodule" in text and _MODULE.search(text) is not None


def read(source: Source) -> Rules:
    return Rules(source.text, origin=source.name)


def asked(rules: Rules, property: str | None, constants: Any, **keys: Any) -> Rules:
    """The rules from a file, with the choices that `load` takes."""
    for key in "start", "rates", "counts":
        if keys.pop(key, None) is not None:
            raise RaresimError(f"{rules.origin} holds rules, which set {key} by themselves.")
    return Rules(rules.text, property, constants=constants, origin=rules.origin, **keys)


def with_keys(
    rules: Rules, property: str | None, texts: dict[str, str], method: Method | None
) -> tuple[Rules, Method | None]:
    """Apply the keys that are meant for rules, and remove them. A constant's name comes first."""

    def take(*keys: str) -> dict[str, str]:
        return {key: texts.pop(key) for key in keys if key in texts}

    def values(*keys: str) -> dict[str, Any]:
        return {key: fraction(parse_value(text.lower())) for key, text in take(*keys).items()}

    constants = values(*tree_of(rules.text, rules.origin, property).constants)
    keys = take("start", "good", "bad") | values(*KEYS, "rates", "counts")
    if isinstance(method, Splitting):
        method = dataclasses.replace(method, level=take("level").get("level"))
    if isinstance(method, Approximation):
        if "v" not in texts and "log_v" not in texts:
            raise RaresimError("Give your guess as an expression: v='pow(2,x)', or log_v='0.7*x'.")
        log = "v" not in texts
        method = Approximation(texts.pop("log_v" if log else "v"), log)
    if property is None and not keys:
        return rules.replace(**constants), method
    return asked(rules, property, constants, **keys), method
