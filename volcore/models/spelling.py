"""The names that people type for models, from other packages and from papers."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from volcore.common.errors import did_you_mean
from volcore.common.names import parse_name
from volcore.laws import law_named

# Other names for the same model, without case, spaces or punctuation.
SYNONYMS = {
    "sgarch": "garch",
    "gjrgarch": "gjr",
    "gjrgarchx": "gjr_x",
    "gjrgarchmidas": "gjr_midas",
    **dict.fromkeys(("riskmetrics", "ewmavariance"), "ewma"),
    **dict.fromkeys(("apgarch", "pgarch", "parch"), "aparch"),
    **dict.fromkeys(("csgarch", "componentgarch", "englelee"), "cgarch"),
    "componentegarch": "cegarch",
    "mf2": "mf2garch",
    **dict.fromkeys(("realizedgarch", "realisedgarch"), "realgarch"),
    "harrv": "har",
}
# Names that could mean more than one of ours, or mean a special case of one.
ADVICE = {
    **dict.fromkeys(
        ("tgarch", "tarch", "thresholdgarch", "zarch"),
        "use 'gjr' for a threshold in the variance, 'aparch' for Zakoïan's in the volatility "
        "(its delta = 1), or 'garch(dist=t)' for t innovations",
    ),
    "igarch": "use 'ewma', or 'garch', whose persistence may reach one",
    **dict.fromkeys(("avgarch", "narch", "ngarch"), "use 'aparch', which estimates the power"),
    **dict.fromkeys(("gas", "dcs"), "the score-driven model is 'beta_t_egarch'"),
    **dict.fromkeys(("midas", "mfgarch"), "use 'garch_midas' or 'gjr_midas', with a covariate"),
    "sv": "the stochastic volatility model is 'rwsv'",
}
_PARTS = re.compile(r"([^()]*)(\(.*\))?[\s_-]*([\w' -]*)", re.DOTALL)


def spelt_out(name: str, families: Collection[str]) -> tuple[str, list[Any], dict[str, Any]]:
    """Like ``parse_name``, but ``GJR-GARCH(1,1)-t`` is read as ``gjr(1,1, dist=t)``."""
    parts = _PARTS.fullmatch(name.strip()) if isinstance(name, str) else None
    if parts is None or (parts[3] and not law_named(parts[3])):
        return parse_name(name)
    known = {_plain(family): family for family in families}
    known |= {other: family for other, family in SYNONYMS.items() if family in families}
    words = re.split(r"[\s_-]+", parts[1].strip())
    for cut in range(len(words), 0, -1):
        head, law = _plain("".join(words[:cut])), "".join(words[cut:]) or parts[3]
        family = known.get(head) or known.get(head.removesuffix("11"))
        if family and (not law or law_named(law)):
            _, arguments, settings = parse_name(family + (parts[2] or ""))
            return family, arguments, {"dist": law} | settings if law else settings
    return parts[1].strip().lower(), [], {}


def hint(family: str, families: Collection[str]) -> str:
    """The end of the message about a family that is not one of ours."""
    advice = (text for name, text in ADVICE.items() if _plain(family).startswith(name))
    return next(advice, None) or did_you_mean(family, families)


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))
