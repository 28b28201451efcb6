"""What a column's heading claims of its values. ``kind`` checks each claim against the numbers."""

from __future__ import annotations

import re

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
        r"\b(cum(ul\w*|ret\w*|sum|prod)?|kumul\w+|ac+umul\w+|ytd|mtd)\b|since inception"
        r"|累计|累積|累計|누적|накопл"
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
        r"%|\b(per ?cent(age)?|pct)\b(?! ?(change|chg))|prozent|pour ?cent|por ?ciento|涨跌幅"
    ),
    "decimal": r"\b(decimals?|fraction|dezimal)\b",
    # Rates of interest, which are no asset's price.
    "rate": (
        rf"\b((?<!high )(?<!dividend )yields?|ylds?\d*|ytm|({_INTEREST}) rates?|constant maturity"
        r"|(li|euri|ti|hi|shi)bor\w*|sofr|sonia|eonia|estr|(credit|term|ted|cds) spread|oas"
        r"|dtb\d+|dff|t\d+y\w+|usgg\w+|(us|de|gb|jp)\d+yt?|\w*zins\w*|umlaufs?rendite\w*"
        rf"|taux(?! de change)|(tasa|tipo) de interes|taxa de juros)\b|^(?!3m$){_TERM}$"
        r"|\^(tnx|irx|fvx|tyx)|利回り|金利|利率|国债收益率|금리"
    ),
}
_COMPILED = {claim: re.compile(pattern) for claim, pattern in _PATTERNS.items()}


def claims(*texts: str) -> frozenset[str]:
    """The claims that any of these headings, units or descriptions make."""
    found = set()
    for text in filter(None, texts):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300])
        plain = " ".join(re.sub(r"[_.:-]", " ", words.fold(spaced)).split())
        made = {claim for claim, pattern in _COMPILED.items() if pattern.search(plain)}
        if re.match(r"(LOG|LN)[. ]", text):  # a ticker
            made -= {"log", "log price"}
        found |= made
    return frozenset(found)
