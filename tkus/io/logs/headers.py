"""What exports call their columns, by which the columns and the row of titles are found.

Each role has tiers of patterns, for titles reduced to their letters and digits. A column in an
earlier tier wins over one in a later tier, and two in the same tier are rivals.
"""

import re
import unicodedata
from collections.abc import Container, Iterable, Sequence
from functools import lru_cache

from tkus.core.errors import InputError
from tkus.core.flags import flag
from tkus.io.cells.column import clean
from tkus.io.options import Options
from tkus.io.spellings import composed

_ID = "(?:id|no|nr|number|code|key)"
_ANY_ID = "(?:id|no|nr|nbr|num|number|nummer|numero|code|codigo|cod|cd|key|uuid|guid|ref|hash)"
_PERSON = "(?:customer|cust|client|user|visitor|member|buyer)"
_ORDER = "(?:order|invoice|transaction|trans|txn|trx|basket|receipt|ticket|bill|sale|check|pedido)"
_WHEN = "(?:date|time|datetime|timestamp)"
_EVENT = (
    "(?:invoice|order|event|purchased?|transaction|trans|tran|txn|trx|tx|sales?|created?|creation|"
    "visit|click|inv|ord|view|activity|action|log|bill|billing|receipt|booking|posting|request|"
    "server|client|local|unix|epoch|session|hit|placed|ordered|occurred|sold|paid|payment|doc|"
    "document)"
)
_SCOPE = (
    "(?:line|item|product|prod|net|gross|total|tot|sales?|purchase|transaction|txn|order|invoice|bill|"
    "extended|ext|grand|sub|payment|final|event|row|basket|cart|receipt)"
)
_MONEY = "(?:amount|amt|revenue|sales|total|value|profit|spend|spent|margin|turnover|money|gmv)"
_PRODUCT = "(?:item|lineitem|product|prod|article|goods|menuitem|stockitem|variant)"

_PROCESS = "(?:incident|claim|loan|application|encounter|admission|stay|match|conversation)"
# How the titles end, and begin, of numbers that nobody would add up.
_KIND = "(?:status|type|category|flag|version|year|month|week|day|dow|hour|minute|quarter|qtr)"
_LABEL_END = (
    f"(?:{_ANY_ID}|{_KIND}|acct|account|index|idx|zip|phone|date|timestamp|time(?:frame)?|order|"
    "position|rank|resource|latitude|longitude|width|height|resolution|zipcode|postcode)"
)
_LABEL_START = "(?:unnamed|id|days|year|month|week|day|hour)"

# A role has one pattern, or its tiers by name.
_TIERS: dict[str, str | dict[str, str]] = {
    "sequence": {
        "standard": "caseconceptname",
        "plain": f"(?:{_PERSON}|sequence|seq|session){_ID}?|sid",
        "person": f"(?:{_PERSON}|membership|card|loyalty|loyaltycard|account|household|hshd|"
        "patient|student|shopper|guest|person|subscriber|reviewer|player|learner|case|trace|"
        "journey|consumer|kunden?|cliente|klant|usuario|utilisateur)(?:unique|"
        f"pseudo)?{_ANY_ID}?|[uc]id|(?:distinct|anonymous|fullvisitor)id|(?:{_ANY_ID}|"
        f"n)(?:de)?(?:{_PERSON}|cliente)|(?:fall|vorgangs?|sitzungs?|benutzer|nutzer|besucher|"
        f"kund|klient){_ANY_ID}?|(?:客户|用户|会员|顧客)(?:id|编号)?",
        "email": f"(?:{_PERSON}|contact|buyer|billing)?e?mail(?:address)?|.*(?:{_PERSON}|"
        f"card){_ANY_ID}",
        "session": f"(?:{_PERSON}|patient|account|company|kunden)(?:full)?name|"
        f".*session{_ANY_ID}?|(?:visit|cookie|device){_ANY_ID}",
        "address": "(?:client|remote)?ip(?:addr|address)?",
        "order": f"{_ORDER}{_ANY_ID}?",
        "other": "(?:subject|participant|respondent|donor|borrower|policyholder|passenger|rider|"
        f"listener|viewer|gamer|anonstudent|applicant|candidate|lead|actor|pat|usr)(?:{_ANY_ID}|"
        f"name)?|{_PROCESS}{_ANY_ID}|(?:mem|mbr|cus|acct?|stu|(?:business)?partner){_ANY_ID}|"
        f"(?:{_PERSON}|mem)?(?:acct|account)|cookie",
    },
    "time": {
        "standard": "timetimestamp",
        "plain": f"(?:invoice|order|event|purchase|transaction|sale|created)?{_WHEN}|ts|day|when|"
        "createdat",
        "event": f"{_EVENT}*(?:{_WHEN}|ts|dt|day)(?:key|id)?|{_EVENT}+(?:at|on)|"
        f"{_WHEN}(?:of)?{_EVENT}|date(?:and)?time|t?dat|datum|fecha|data|tanggal|zeit|"
        "zeitstempel|日期|时间|日付|(?:bestell|rechnungs|kauf|beleg)datum",
        "end": f"(?:complete|completion|end)d?{_WHEN}?",
        "start": f"start{_WHEN}?",
    },
    "position": {
        "count": "(?:order|visit|event|step|click|hit|trip|purchase|sequence|seq)(?:number|num|"
        "no|nr|index)|step|position|seq|sequence|eid|t|tick|period|week(?:no|number)?",
        "order": "order",
        "index": "(?:event|itemset|element|step|time)id|timestep|(?:month|day|round|turn)(?:no|"
        "number|index)",
    },
    "clock": {
        "plain": "(?:time|tm|clock|clocktime)(?:ofday)?|at|when|tod|hhmm(?:ss)?|uhrzeit|zeit|"
        "hora|horario|heure|ora|orario|tijd|tid|godzina|czas|saat|время|时间|時刻|時間",
        "event": "(?:invoice|order|event|purchased?|transaction|trans|tran|txn|trx|tx|sales?|"
        "created?|click|inv|ord|activity|action|log|bill|receipt|booking|request|server|local|"
        "hit|start|visit|view|creation|posting|placed|ordered|sold|client)(?:time|tm)(?:ofday)?",
        "hour": "hour(?:ofday)?",
    },
    "other clock": ".*(?:time|hour|duration|length|elapsed|spent|dwell|wait|pace).*|.*(?:at|ed|"
    "end|eta)",
    "other date": ".*(?:birth|dob|signup|regist|joined|joindate|expir|release|since|hire).*",
    "duration": ".*(?:duration|length|elapsed|spent|dwell|wait|timeon|dauer|duree|duracion).*",
    "item": {
        "standard": "conceptname",
        "plain": f"(?:item|product|sku|article|page){_ID}?|stockcode",
        "code": f"(?:{_PRODUCT}|stock|material|part|movie|track|song|book|course|content|sku|"
        f"artikel|produkt|producto|produit|produto|prodotto|articulo){_ANY_ID}|lineitemname|asin|"
        f"upc|ean|gtin|isbn|barcode|plu|{_ANY_ID}(?:{_PRODUCT}|producto|produit|produto)|商品(?:id|"
        "编号)",
        "product": f"{_PRODUCT}sku|{_PRODUCT}|activity(?:name)?|artikel|produkt|producto|produit|"
        "produto|prodotto|articulo|aktivitat|activite|actividad",
        "name": f"(?:{_PRODUCT}s?|lines|page|screen|sku|book|movie)(?:name|title|description|"
        "desc|detail|purchased)|(?:items|products)(?:purchased)?|商品(?:名称?)?",
        "page": "(?:page|request)?(?:url|uri|path|pagepath)|screen|task|movie|track|song|course|"
        "dish|service|lesson|video|seite|pagina",
        "event": "description|title|event(?:name)?|action(?:name)?|activity(?:id|code|type)",
        "type": "(?:event|action|product|item|page)type|productline|(?:product)?subcategory",
        "category": "(?:product|item)?category(?:name|code|id)?|department",
        "status": "(?:order|case|ticket)?(?:status|state|stage|phase)|(?:funnel)?step(?:name)?|"
        "reference",
        "other": "(?:dish(?:es)?|food|meal|drink|menu|drug|medication|medicine|procedure|"
        "diagnosis|treatment|game|artist|album|film|venue|problem|exercise|module|course|service|"
        f"track|song|event|action|command|goods|sku|webpage)(?:{_ANY_ID}|name|title|description)?",
        "payee": f"(?:merchant|payee)(?:{_ANY_ID}|name)?",
    },
    "utility": {
        "plain": "utility|revenue|profit|amount|sales|total|linetotal|value",
        "scoped": f"{_SCOPE}*{_MONEY}+(?:paid|spent|sold|net|gross|price)?|(?:line|total|"
        "extended|ext)price|pricetotal|(?:line)?sum|umsatz|betrag|gewinn|summe|gesamt(?:preis|"
        "betrag)?|importe|(?:montant|total)(?:ht|ttc)?|valor(?:total)?|importo|totale|totaal|"
        "bedrag|omzet|ventas|beneficio|lucro|marge|winst|金额|金額",
        "last": "pn?l|costs?|costtotal|totalcost|paid",
    },
    "quantity": {
        "plain": "quantity|qty|units",
        "scoped": f"(?:{_SCOPE}|unit)*(?:quantity|qty|units)(?:ordered|sold|purchased)?|pieces|"
        "pcs|itemcount|(?:num|number|no)(?:of)?(?:units|items|pieces)|menge|anzahl|"
        "stuck(?:zahl)?|cantidad|unidades|quantite|qte|quantidade|qtd|quantita|aantal|antal|数量",
    },
    "price": {
        "plain": "price|unitprice|itemprice|priceeach",
        "scoped": "(?:unit|item|product|lineitem|sales?|sell|selling|net|gross|order|"
        "purchase)*(?:price|prc)(?:each|per(?:unit|item)|unit)?|each|unit(?:amount|amt|value)|"
        "(?:einzel|stuck)?preis|prix(?:unitaire)?(?:ht|ttc)?|(?:precio|preco|"
        "prezzo)(?:unitario)?|valorunitario|(?:stuk)?prijs|pris|单价|単価",
        "list": "(?:retail|list|regular|standard|current)price|rate|mrp",
    },
    "name": {
        "name": f"(?:{_PRODUCT}|display)?name",
        "title": f"{_PRODUCT}?(?:title|label)",
        "description": f"{_PRODUCT}?desc(?:ription)?|{_PRODUCT}|bezeichnung|nombre|nom",
    },
    "item name": {
        "name": f"{_PRODUCT}(?:name|title)",
        "description": f"{_PRODUCT}?desc(?:ription)?|{_PRODUCT}",
    },
    "no goods": ".*(?:page|url|uri|path|screen|event|action|step|status|command|problem|exercise|"
    "lesson|module|drug|medication|diagnosis|procedure|movie|film|track|song|artist|video|"
    "venue).*",
    "session": f".*session{_ANY_ID}?",
    "status": ".*(?:status|state)",
    "cost": "(?:total)?costs?|costtotal",
    "order total": ".*(?:order|invoice|grand|basket|cart|receipt|bill)(?:total|amount|value).*",
    "order key": {
        "order": f"(?:sales?|purchase)?{_ORDER}(?:{_ANY_ID}|name|reference)?",
        "vague": "name|id|number|reference",
    },
    "key": f".*(?:{_ANY_ID}|sku)|{_ORDER}|{_PRODUCT}|{_PERSON}",
    "case": f"case{_ANY_ID}?",
    "activity": "activity(?:name)?",
    "order": {"plain": f"{_ORDER}{_ANY_ID}?", "scoped": f"(?:sales?|purchase){_ORDER}{_ANY_ID}?"},
    "action": "(?:event|action|behaviou?r|interaction|transaction)(?:type|name|kind)?|type|kind|"
    "(?:order|financial|payment)?status|lifecycle(?:transition)?",
    # Too vague to be guessed, but offered before the other numbers.
    "money word": f".*(?:{_MONEY}|cost|price|charge|fee|fare|premium|paid|payment).*",
    "currency": "currency(?:code)?",
    "discount": f"{_SCOPE}*discount(?:pct|percent|percentage|rate|amount|applied)?",
    # Numbers that one could add up, but that are plainly neither money nor pieces.
    "measure": ".*(?:rating|ratings|stars|score|duration|seconds|minutes|elapsed|dwell|latency|"
    "bytes|distance|temperature|percent|pct|ratio|probability|correct|grade|level|attempts?|msec|"
    "millis|tenure|depth)|(?:customer|user|patient)?age",
    "label": f".*{_LABEL_END}|{_LABEL_START}.*",
    "plain label": "(?:order|invoice)?(?:line|ln|seq|pos)|age|lat|lon|lng|row|store|gender|"
    "country|x?",
    "process": f"caseconceptname|(?:case|trace|fall|vorgangs?|{_PROCESS}|{_ORDER}){_ANY_ID}?",
    "profit": ".*(?:profit|margin|gewinn|beneficio|lucro|marge|winst).*|pn?l",
}
_PATTERNS = {
    role: list(map(re.compile, [tiers] if isinstance(tiers, str) else tiers.values()))
    for role, tiers in _TIERS.items()
}
_SUFFIX = re.compile(r"(?:in)?(?:cents|usd|eur|gbp|inr|jpy|cad|aud|chf|brl|cny|utc|ms|millis)$")
_CONVERTED = re.compile(
    r"(?<![a-z])(?:usd|eur|gbp|inr|jpy|cad|aud|chf|brl|cny|sek|nok|dkk|pln|mxn|nzd|zar|sgd|euros?|"
    r"dollars?|converted|base|home|reporting)(?![a-z])|[$€£¥]|usd$"
)
_SALE = re.compile(r"purchased?|buy|bought|order(ed)?|transaction|sales?|sold|paid|completed?")
_LOOK = re.compile(r".*(view|click|cart|wish|fav|impression|search|browse).*|pv|start|schedule")
_UNDONE = re.compile(r".*(cancel|refund|return|void|fail|declin|reject).*")
_LONGEST_TITLE = 40
# A title that fits only in part comes after those that fit whole.
_LOOSE = 0.5
ROLES = ("sequence", "time", "item", "utility", "quantity", "price")
_LEAST_COLUMNS = 4
_MOST_TITLES_TO_JUDGE = 300


@lru_cache(maxsize=2**12)
def letters(title: str) -> str:
    """`Unit_Price (GBP)` as `unitprice`."""
    plain = unicodedata.normalize("NFKD", " ".join(title[:200].split()).casefold())
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", plain)


def fits(title: str, *roles: str) -> bool:
    """Whether the title suggests any of these roles."""
    return any(tier(role, title) is not None for role in roles)


def rank_of(role: str, tier_name: str) -> int:
    """What `tier` gives for a title that fits this tier whole."""
    return list(_TIERS[role]).index(tier_name)


def words(title: str) -> list[str]:
    """`orderID_2` as order, id."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()) or [""]


def is_label(title: str, has_cents: bool) -> bool:
    """Whether numbers under this title name something. `fee_paid` only has the letters of an id."""
    first, last = words(title)[0], words(title)[-1]
    if re.fullmatch(_LABEL_END, last) or re.fullmatch(_LABEL_START, first):
        return not (has_cents and fits(title, "money word"))  # Such as a price per day.
    is_plain_word = first != last and len(last) <= 3 and not re.fullmatch("[^ab]id", last)
    is_amount = has_cents or is_plain_word or fits(title, "money word")
    return fits(title, "plain label") or (fits(title, "label") and not is_amount)


def hint_of(role: str, title: str) -> int:
    """How much single words of a title speak for the sequence or the item, from -1 to 2."""
    *others, last = parts = words(title)
    is_name = bool(re.fullmatch(f"{_ANY_ID}|name", last) or re.fullmatch(_ANY_ID, parts[0]))
    if re.fullmatch(_KIND, last) or (last and fits(last, "plain label")):
        return -1
    if any(fits(word, role) for word in (parts if is_name else [last])):
        return 2
    is_of_other_role = any(fits(word, "sequence", "item", "order") for word in others)
    return -1 if is_of_other_role else int(is_name)


def is_converted(title: str) -> bool:
    """Whether a title of money names one currency, as `revenue_usd` and `Total (€)` do."""
    return bool(_CONVERTED.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()))


def actions_among(cells: Iterable[object]) -> list[list[str]]:
    """The cells that mean a sale, a mere look at the item, and a sale that was undone."""
    spelled = {cell: letters(cell) for cell in cells if isinstance(cell, str)}
    kinds = _SALE, _LOOK, _UNDONE
    return [[cell for cell in spelled if kind.fullmatch(spelled[cell])] for kind in kinds]


@lru_cache(maxsize=2**12)
def tier(role: str, title: str) -> float | None:
    """None if the title does not suggest the role. `user.id` and `data.price_usd` do."""
    whole = letters(title)
    if len(whole) > _LONGEST_TITLE:
        return None
    loose = [_SUFFIX.sub("", part) for part in (whole, letters(title.rpartition(".")[2]))]
    patterns = list(enumerate(_PATTERNS[role]))
    levels: list[float] = [index for index, pattern in patterns if pattern.fullmatch(whole)]
    for spelling in set(loose) - {whole, ""}:
        levels += [index + 1 + _LOOSE for index, pattern in patterns if pattern.fullmatch(spelling)]
    return min(levels, default=None)


def _folded(title: object) -> str:
    return composed(" ".join(str(title).split()).casefold())


def columns_called(name: object, titles: Sequence[str]) -> list[int]:
    exact = [i for i, title in enumerate(titles) if title == str(name).strip()]
    return exact or [i for i, title in enumerate(titles) if _folded(title) == _folded(name)]


def find_column(name: object, titles: Sequence[str], option: str, source: str) -> int:
    found = columns_called(name, titles)
    if len(found) != 1:
        amount = "more than one column" if found else "no column"
        hint = " To give columns by number, add --no-header." if str(name).isdigit() else ""
        raise InputError(
            f"{source}: {amount} is called {name!r}, as {flag(option)} asks.{hint} "
            f"{column_list(titles)}"
        )
    return found[0]


def column_list(titles: Sequence[str]) -> str:
    return f"The columns are: {', '.join(title[:60] for title in titles[:100] if title)}"


def ranked(role: str, titles: Sequence[str], taken: Container[int] = ()) -> list[list[int]]:
    """The columns whose titles suggest a role, in groups from the best tier to the worst."""
    tiers = {i: tier(role, title) for i, title in enumerate(titles) if i not in taken}
    levels = sorted({level for level in tiers.values() if level is not None})
    return [[index for index in tiers if tiers[index] == level] for level in levels]


def best(role: str, titles: Sequence[str], taken: Container[int] = ()) -> list[int]:
    return next(iter(ranked(role, titles, taken)), [])


def titled(role: str, titles: Sequence[str], taken: Container[int] = ()) -> list[int]:
    """All the columns whose titles suggest a role, from the best."""
    return [index for group in ranked(role, titles, taken) for index in group]


def header_rank(cells: Sequence[object], options: Options) -> tuple[int, int]:
    """How much a row looks like a header: how many roles it names, then how many cells it fills."""
    titles = [str(cell) for cell in cells[:_MOST_TITLES_TO_JUDGE] if clean(cell) is not None]
    roles = sum(_has_column(role, titles, options) for role in (*ROLES, "name"))
    return roles, min(len(titles), _LEAST_COLUMNS)


def is_a_log(titles: Sequence[str], options: Options) -> bool:
    """Whether the titles have a sequence, a time and an item."""
    return all(_has_column(role, titles, options) for role in ROLES[:3])


def _has_column(role: str, titles: Sequence[str], options: Options) -> bool:
    if given := options.columns_for(role):
        return bool(columns_called(given[0], titles))
    return role != "name" and any(fits(title, role) for title in titles)
