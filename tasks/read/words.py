"""The words that head columns and name months, in the languages that vendors publish in."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from functools import lru_cache

_PLAIN_LETTERS = str.maketrans("łıøđ", "liod")


def fold(text: str) -> str:
    """Text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    parts = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    return unicodedata.normalize("NFC", "".join(c for c in parts if not unicodedata.combining(c)))


def tidy(text: str) -> str:
    """A name with single, plain spaces, and its accents stored in one way."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


@lru_cache(maxsize=1 << 16)
def key(label: str) -> str:
    """A label's letters and digits alone: ``<Adj. Close*>`` gives ``adjclose``."""
    return "".join(re.findall(r"[^\W_]+", fold(label)))


def _keys(text: str) -> frozenset[str]:
    return frozenset(map(key, text.split()))


DATE = _keys("""
    date dates datetime date_time timestamp observation_date time_period trade_date trading_date
    exchange_date effective_date ref_date as_of_date sasdate datadate caldt dlycaldt mthcaldt dt
    trddt trdmnt tradingday päivä pvm datums kuupäev
    open_time snapped_at unix dtyyyymmdd yyyymmdd yyyymm local_time gmt_time time_stamp ts
    datum dato data fecha päivämäärä tarih tanggal dátum ngày handelstag séance ημερομηνία
    дата 日付 日付け 年月日 日時 基準日 データ日付 日期 交易日期 날짜 일자 تاريخ
""")
TIME = _keys("time hour zeit uhrzeit heure hora ora czas время 時間 時刻 时间 시간")
YEAR = _keys("year yr yyyy jahr année año ano anno rok jaar år yıl год 年 年份 년")
MONTH = _keys("month mon mo mm monat mois mes mês mese miesiąc maand месяц 月 月份 월")
QUARTER = _keys("quarter qtr q quartal trimestre kwartał kwartaal квартал 四半期 季度")
DAY = _keys("day dd tag jour día dia giorno dzień dag день 日 일")
WEEK = _keys("week semaine woche semana")
PERIOD = WEEK | _keys("period periode periodo zeitraum okres период 年月")
ANY_DATE = DATE | TIME | YEAR | MONTH | QUARTER | DAY | PERIOD

# What names the series of a long file, best first: a ticker may change, a PERMNO does not.
IDENTIFIERS = tuple(
    key(word)
    for word in """
    permno lpermno gvkey ticker tickers symbol symbols tic ric security instrument stkcd
    stock_code security_code series_id
    series_code series cdid mnemonic code ts_code secid isin cusip sedol wkn id asset stock
    symbole símbolo código тикер コード 銘柄コード 代码 股票代码 证券代码 종목코드
    unique_id stock_id contract pair coin variable name company firm fund entity issuer
    currency geo country ref_area
    """.split()  # noqa: SIM905
)
ATTRIBUTES = _keys("series currency geo country ref_area")
CURRENCY = _keys(
    "currency curr ccy crncy währung devise moneda moeda valuta waluta валюта 通貨 货币"
)
UNITS = _keys("unit units einheit unité unidad unità unidade eenheid jednostka 単位 单位")
# The last words of headings, which name nothing alone.
ENDINGS = _keys("""
    level index rate price yield return returns total value ratio spread close change growth
    average dividend earnings kurs preis zins satz indice prix taux precio tasa
""")
# Returns that allow for splits beside a price that does not, best first.
ADJUSTED_RETURNS = (
    *("ret", "dlyret", "mthret", "dretwd", "mretwd", "trt1m"),
    *("retx", "dlyretx", "mthretx", "dretnd", "mretnd"),
)
CRSP = _keys("permno prc dlyprc mthprc") | set(ADJUSTED_RETURNS[1:])
COUNTERS = _keys("obs observation index idx row n no nr t x unnamed_0 level_0 index_level_0")
# Columns that describe the observations and are no series themselves.
ASIDES = _keys("""
    note notes comment comments remarks footnote footnotes footnote_codes flag flags status
    obs_flag obs_status decimals unit_mult uom_id scalar_id vector coordinate permco ignore
""")

# What a column says of one asset. A file of one asset is read from the first of CHOICES it has.
CHOICES = ("adjusted", "close", "price", "return", "change", "value")
_ROLES = {
    "adjusted": """
        adj_close adjusted_close adjusted adj close_adj close_adjusted adj_last adj_schluss
        schluss_bereinigt bereinigter_schlusskurs cierre_ajustado clôture_ajustée cours_ajusté
        fechamento_ajustado chiusura_aggiustata tot_return_index_gross_dvds 調整後終値 終値調整値
        复权收盘价 后复权收盘价 前复权收盘价 수정종가 adjprcwd adjustment_close adj_prc
        adjusted_last adj_closing adjusted_closing split_adjusted_close bereinigter_kurs""",
    "close": """
        close closing close_last last px_last trdprc_1 settle settlement prc prccd prccm
        clsprc mclsprc dlyclose close_unadj unadjusted zavření unadjusted_close raw_close päätös
        päätöskurssi
        slutkurs stängningskurs sluttkurs siste lukkekurs záró záróár závěr κλείσιμο
        dlyprc mthprc schluss schlusskurs zuletzt letzter clôture dernier fermeture
        cierre último fechamento
        chiusura ultimo zamknięcie ostatnio slot slotkoers laatste senaste stängning kapanış
        şimdi terakhir закрытие закр 終値 收盘 收盘价 收盤 收盤價 收市 종가""",
    "price": """
        price prices nav kurs cours prix precio preço prezzo cena цена курс
        価格 基準価額 价格""",
    "return": """
        return returns log_return log_returns logret log_ret simple_return simple_returns
        daily_return daily_returns rendite renditen rendement rendements rendimiento retorno
        rendimento stopa_zwrotu доходность 収益率 收益率 수익률 ret dlyret mthret
        retx dlyretx mthretx dretwd dretnd mretwd mretnd trt1m""",
    "change": "pct_change change_pct percent_change pct_chg chg_pct_1d 涨跌幅",
    "value": "value values obs_value wert valeur valor valore wartość значение 値 值",
    "open": """
        open opening px_open eröffnung eröffnungskurs eröffn erster ouverture ouv apertura abertura
        opnprc prcod openprc dlyopen first eerste otevření avaus öppning öppningskurs åpning åbning
        nyitó
        otwarcie açılış открытие откр 始値 开盘 开盘价 開盤價 시가""",
    "high": """
        high px_high askhi max maximum hoch höchstkurs tageshoch haut plus_haut máximo máxima
        hiprc prchd prchm dlyhigh highest höchst ylin högsta høy høyeste hoogste
        massimo najwyższy hoog yüksek макс максимум 高値 高 最高 最高价 最高價 고가""",
    "low": """
        low px_low bidlo min minimum tief tiefstkurs tagestief bas plus_bas mínimo mínima
        loprc prcld prclm dlylow lowest tiefst alin lägsta lav laveste laagste
        najniższy laag düşük мин минимум 安値 低 最低 最低价 最低價 저가""",
    "volume": """
        volume vol px_volume turnover volumen umsatz stücke wolumen hacim объём 出来高 成交量
        交易量 거래량 stück stückzahl total_volume total_volumes share_volume shares_traded
        volume_traded traded_volume cshtrd dnshrtrd dnvaltrd dlyvol volym vaihto omsättning
        objem quantité volumi 成交额 成交金额 売買代金""",
    "size": """
        market_cap market_caps mkt_cap market_capitalization market_capitalisation market_value
        cur_mkt_cap shares_outstanding shrout cshoc dsmvosd dsmvtll dlycap open_interest
        marktkapitalisierung capitalisation capitalización 時価総額 总市值 流通市值 시가총액""",
    "factor": """
        facpr cfacpr dlycumfacpr ajexdi ajexm trfd trfm adj_factor adjustment_factor factor_adj
        cum_adj_factor cumulative_adjustment_factor price_adjustment_factor split_factor
        split_ratio split_coefficient stock_splits split splits bereinigungsfaktor
        splitfaktor anpassungsfaktor facteur_ajustement factor_ajuste 复权因子 調整係数""",
}
ROLES = {word: role for role, text in _ROLES.items() for word in _keys(text)}
_FILLERS = re.compile(
    r"\(.*?\)|\[.*?\]|^\d\w?\. |\b(price|cours|precio|preco|цена|de|di|in|usd|eur|gbp|pct)\b"
)
_BETWEEN_WORDS = re.compile(r"[\s._:/|-]+")


def _role(label: str) -> str | None:
    return ROLES.get(key(label)) or ROLES.get(key(_FILLERS.sub("", fold(label).replace("_", " "))))


@lru_cache(maxsize=1 << 16)
def split_label(label: str) -> tuple[str, str | None]:
    """The asset and the role in a label: ``AAPL.Adj Close`` gives ``AAPL`` and ``adjusted``."""
    if role := _role(label):
        return "", role
    cuts = list(_BETWEEN_WORDS.finditer(label))
    splits = [(label[: cut.start()], label[cut.end() :]) for cut in cuts[-3:]]
    splits += [(label[cut.end() :], label[: cut.start()]) for cut in reversed(cuts[:3])]
    found = [(asset, ROLES[key(field)]) for asset, field in splits if asset and key(field) in ROLES]
    found = [(asset, role) for asset, role in found if key(asset) not in ("adj", "adjusted")]
    # In Close_LOW either word may be the field; a ticker is in capitals.
    return min(found, key=lambda s: (bool(_role(s[0])), not s[0].isupper()), default=("", None))


def asset_beside(label: str, field: str) -> str | None:
    """The asset in a label that starts or ends with this field; empty for the field alone."""
    if key(label) == key(field):
        return ""
    for cut in _BETWEEN_WORDS.finditer(label):
        before, after = label[: cut.start()], label[cut.end() :]
        if key(field) in (key(before), key(after)):
            return after if key(before) == key(field) else before
    return None


def is_field(label: str) -> bool:
    """Whether a label says what a column holds, such as Close, and not whose it is."""
    asset, role = split_label(label)
    return role is not None and not asset


@lru_cache(maxsize=1 << 16)
def date_key(label: str) -> str:
    """A label as a date word, if it is one but for a remark or a number: ``Date (GMT)``."""
    word = key(re.sub(r"\(.*?\)|[._ ]\d+$", "", label))
    return word if word in ANY_DATE else ""


_MONTH_NAMES = """
january february march april may june july august september october november december
januar februar märz april mai juni juli august september oktober november dezember
jänner feber mrz april mai juni juli august september oktober november desember
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
januari februari maart april mei juni juli augustus september oktober november december
januari februari mrt april maj juni juli augusti september oktober november december
januari februari maret april mei juni juli agustus september oktober november desember
styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień
stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia
ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık
январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь
января февраля марта апреля мая июня июля августа сентября октября ноября декабря
"""


def _months() -> dict[str, int]:
    """Each name, and each abbreviation of three letters or more that fits one month only."""
    meanings = defaultdict(set)
    for language in _MONTH_NAMES.strip().splitlines():
        for month, name in enumerate(fold(language).split(), 1):
            for length in range(3, len(name) + 1):
                meanings[name[:length]].add(month)
    return {word: min(months) for word, months in meanings.items() if len(months) == 1}


MONTHS = _months()
WEEKDAYS = _keys("""
    monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri
    sat sun montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so
    lundi mardi mercredi jeudi vendredi samedi dimanche lun mar mer jeu ven sam dim
    lunes martes miércoles jueves viernes sábado domingo mié jue vie sáb dom пн вт ср чт пт сб вс
""")
KNOWN = ANY_DATE | ROLES.keys() | MONTHS.keys() | set(IDENTIFIERS)
