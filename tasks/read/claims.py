"""What a column's heading claims of its values. ``kind`` checks each claim against the numbers."""

from __future__ import annotations

import re
from functools import lru_cache

from volspec.tasks.read import words

_PRICE = r"(adj\w* )?(prices?|clos\w+|px|p|prc|index|level|nav|spot|value|kurs|preis|prix|precio)"
_RETURN = (
    r"(returns?|rets?|r|perf\w*|rendite\w*|rendements?|retornos?|rendiment\w+|rentabilidad\w*)"
)
_TERM = r"\d+ ?-?(y|yrs?|years?|m|mo|months?|wk|weeks?|j|jahre?|ans)"
_INTEREST = (
    r"interest|long|short|policy|bill|bond|swap|funds|discount|deposit|lending|mortgage|repo"
    rf"|overnight|coupon|prime|bank|base|cash|treasury|unemployment|free|{_TERM}"
)
_PATTERNS = {
    "log return": (
        r"\b(log|ln) ?(ret|rend|diff)|\bdlog|continuously comp|stetige rend|对数收益|対数収益"
    ),
    "simple return": r"(simple|arithmetic|discrete|diskrete) ?(ret|rend)",
    "gross": (
        rf"\b(gross|brutto) ?{_RETURN}\b|\b{_RETURN} \(?(gross|bruts?|brutos?|factor|relative)\b"
        rf"|\b1 ?(\+|plus) ?{_RETURN}\b|\b{_RETURN} ?(\+|plus) ?1\b"
        r"|\b(price|wealth) (relative|ratio)|\bgrowth factor|wachstumsfaktor"
    ),
    "cumulative": (
        r"\b(cum(ulat\w*|ul|ulee?|ret\w*|sum|prod)?(?! div)|kumul\w+|acumulad\w+|ytd)\b"
        r"|accumulated ret|since (inception|start|launch)|累计|累積|累計|누적|накопл"
    ),
    "index": r"\b(index|ind|indice|idx|tri|level)\b|指数",
    "log price": (
        rf"\b(log(10|arithm\w*)?|ln)( of)?[ (]*{_PRICE}\b|\b{_PRICE}[ (]+(in )?(logs?|ln)\b"
        r"|^l(price|close)$|对数价格|対数価格"
    ),
    "log": r"^(natural )?(log(10)?|ln)[ (]+\w(?!\w equity)|\((in )?(logs?|ln)\)| log$",
    "base 10": r"\blog ?10",
    "amount": (
        r"\b(price|net|point) (change|chg|diff\w*)|\bp ?[&n] ?l\b|\bprofit\b|(change|chg) \(?[$€£]"
    ),
    "unsigned": r"\b(abs(olute)?|squared?|sq)\b|\^2|²",
    "annualised": r"\bannuali[sz]",
    "basis points": (
        r"\b(bps|basis ?p(oin)?ts?|basispunkte?n?|points de base|puntos basicos)\b|基点|‱"
        rf"|(\(|\[|\bin |\b{_RETURN} |change )bp\b"  # BP alone is a company
    ),
    "percent": (
        r"(?<!\d)%|\b(per ?cent(age)?|pct)\b(?! ?(change|chg))|[x×*] ?100\b|prozent|pour ?cent"
        r"|por ?ciento|涨跌幅"
    ),
    "per mille": r"‰|\b(per ?mille?|promille)\b",
    "decimal": r"\b(decimals?|fraction|dezimal)\b",
    # Rates of interest, which are no asset's price.
    "rate": (
        rf"\b((?<!high )(?<!dividend )yields?|ylds?\d*|ytm|({_INTEREST}) rates?|constant maturity"
        r"|(li|euri|ti|hi|shi)bor\w*|sofr|sonia|eonia|estr|spread|gt\d+ govt"
        r"|dtb\d+|dff|t\d+y\w+|usgg\w+|(us|de|gb|jp)\d+yt?|\w*zins\w*|umlaufs?rendite\w*"
        rf"|taux(?! de change)|(tasa|tipo) de interes|taxa de juros)\b|^(?!3m$){_TERM}$"
        r"|\^(tnx|irx|fvx|tyx)|利回り|金利|利率|国债收益率|금리"
    ),
}
_TICKER = re.compile(r"[A-Z]{1,4}(\.\w+| [A-Z]{2}( Equity)?)?")  # LOG.MC, or PNL NA Equity
_TRADED = re.compile(r"\b(etf|fund|nav|trust|futures?|equity|total return)\b")
_COMPILED = {claim: re.compile(pattern) for claim, pattern in _PATTERNS.items()}


@lru_cache(maxsize=1 << 12)
def claims(*texts: str) -> frozenset[str]:
    """The claims that any of these headings, units or descriptions make."""
    found = set()
    for text in filter(None, texts):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300])
        plain = " ".join(re.sub(r"[_.:-]", " ", words.fold(spaced)).split())
        made = {claim for claim, pattern in _COMPILED.items() if pattern.search(plain)}
        if _TICKER.fullmatch(text):
            made &= {"rate"}
        if _TRADED.search(plain):
            made -= {"rate"}
        found |= made
    return frozenset(found)
