"""Names with settings, such as ``gjr(2,1)``, ``ar(2)`` and ``kernel(0.55, kernel=flat)``."""

import re
from typing import Any

from volcore.common.errors import InputError

_CALL = re.compile(r"\s*([\w-]+)\s*(?:\((.*)\))?\s*", re.DOTALL)
# A setting is quoted where it holds a comma or an equals sign.
_SETTING = re.compile(r"""\s*(?:(\w+)\s*=\s*)?("[^"]*"|'[^']*'|[^,]*?)\s*(?:,|$)""")


def parse_name(text: str) -> tuple[str, list[Any], dict[str, Any]]:
    """Split ``name(argument, key=value)`` into the lower-case name, arguments and options."""
    call = _CALL.fullmatch(text) if isinstance(text, str) else None
    if call is None:
        raise InputError(f"{text!r} is not a name such as 'garch' or 'garch(2,1)'")
    settings = [found for found in _SETTING.findall(call[2] or "") if any(found)]
    arguments = [_value(value) for key, value in settings if not key]
    options = {key.lower(): _value(value) for key, value in settings if key}
    return call[1].lower(), arguments, options


def with_settings(name: str, settings: list[str]) -> str:
    """A name with more settings after those that it has."""
    if not settings:
        return name
    return (f"{name[:-1]}, " if name.endswith(")") else f"{name}(") + ", ".join(settings) + ")"


def whole_number(value: Any, what: str, least: int, most: int) -> int:
    """Check that a setting is a whole number within its limits."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def _value(text: str) -> Any:
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1]
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[+-]?\d+", text):
        return int(text)
    if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", text, re.IGNORECASE):
        return float(text)
    return text
