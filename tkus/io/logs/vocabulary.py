"""What exports call their columns.

Each role has tiers of patterns, for titles reduced to their letters and digits. A column in an
earlier tier wins over one in a later tier, and two in the same tier are rivals.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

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

_TIERS = {
    "sequence": [
        "caseconceptname",
        f"(?:{_PERSON}|sequence|seq|session){_ID}?|sid",
        f"(?:{_PERSON}|membership|card|loyalty|loyaltycard|account|household|hshd|patient|student|"
        f"shopper|guest|person|subscriber|reviewer|player|learner|case|trace|journey|consumer|"
        f"kunden?|cliente|klant|usuario|utilisateur)(?:unique|pseudo)?{_ANY_ID}?|[uc]id|"
        f"(?:distinct|anonymous|fullvisitor)id|(?:{_ANY_ID}|n)(?:de)?(?:{_PERSON}|cliente)|"
        f"(?:fall|vorgangs?|sitzungs?|benutzer|nutzer|besucher|kund|klient){_ANY_ID}?|"
        "(?:客户|用户|会员|顧客)(?:id|编号)?",
        f"(?:{_PERSON}|contact|buyer|billing)?e?mail(?:address)?|.*(?:{_PERSON}|card){_ANY_ID}",
        f"(?:{_PERSON}|patient|account|company|kunden)(?:full)?name|.*session{_ANY_ID}?|"
        f"(?:visit|cookie|device){_ANY_ID}",
        "(?:client|remote)?ip(?:addr|address)?",
        f"{_ORDER}{_ANY_ID}?",
        "(?:subject|participant|respondent|donor|borrower|policyholder|passenger|rider|listener|"
        f"viewer|gamer|anonstudent|applicant|candidate|lead|actor|pat|usr)(?:{_ANY_ID}|name)?|"
        f"(?:incident|claim|loan|application|encounter|admission|stay|match|conversation){_ANY_ID}|"
        f"(?:mem|mbr|cus|acct?|stu|(?:business)?partner){_ANY_ID}|"
        f"(?:{_PERSON}|mem)?(?:acct|account)|cookie",
    ],
    "time": [
        "timetimestamp",
        f"(?:invoice|order|event|purchase|transaction|sale|created)?{_WHEN}|ts|day|when|createdat",
        f"{_EVENT}*(?:{_WHEN}|ts|dt|day)(?:key|id)?|{_EVENT}+(?:at|on)|{_WHEN}(?:of)?{_EVENT}|"
        "date(?:and)?time|t?dat|datum|fecha|data|tanggal|zeit|zeitstempel|日期|时间|日付|"
        "(?:bestell|rechnungs|kauf|beleg)datum",
        f"(?:complete|completion|end)d?{_WHEN}?",
        f"start{_WHEN}?",
    ],
    "position": [
        "(?:order|visit|event|step|click|hit|trip|purchase|sequence|seq)(?:number|num|no|nr|index)|"
        "step|position|seq|sequence|eid|t|tick|period|week(?:no|number)?",
        "order",
        "(?:event|itemset|element|step|time)id|timestep|(?:month|day|round|turn)(?:no|number|index)",
    ],
    # The time of day of the row itself, and then that of something else, such as its payment.
    "clock": [
        "(?:time|tm|clock|clocktime)(?:ofday)?|at|when|tod|hhmm(?:ss)?|uhrzeit|zeit|hora|horario|"
        "heure|ora|orario|tijd|tid|godzina|czas|saat|время|时间|時刻|時間",
        "(?:invoice|order|event|purchased?|transaction|trans|tran|txn|trx|tx|sales?|created?|click|"
        "inv|ord|activity|action|log|bill|receipt|booking|request|server|local|hit|start|visit|view|"
        "creation|posting|placed|ordered|sold|client)"
        "(?:time|tm)(?:ofday)?",
        "hour(?:ofday)?",
    ],
    "other clock": [
        ".*(?:time|hour|duration|length|elapsed|spent|dwell|wait|pace).*|.*(?:at|ed|end|eta)"
    ],
    "other date": [".*(?:birth|dob|signup|regist|joined|joindate|expir|release|since|hire).*"],
    "duration": [".*(?:duration|length|elapsed|spent|dwell|wait|timeon|dauer|duree|duracion).*"],
    "item": [
        "conceptname",
        f"(?:item|product|sku|article|page){_ID}?|stockcode",
        f"(?:{_PRODUCT}|stock|material|part|movie|track|song|book|course|content|sku|artikel|"
        f"produkt|producto|produit|produto|prodotto|articulo){_ANY_ID}|lineitemname|asin|upc|ean|"
        f"gtin|isbn|barcode|plu|{_ANY_ID}(?:{_PRODUCT}|producto|produit|produto)|商品(?:id|编号)",
        f"{_PRODUCT}sku|{_PRODUCT}|activity(?:name)?|artikel|produkt|producto|produit|produto|"
        "prodotto|articulo|aktivitat|activite|actividad",
        f"(?:{_PRODUCT}s?|lines|page|screen|sku|book|movie)(?:name|title|description|desc|detail|purchased)|"
        "(?:items|products)(?:purchased)?|商品(?:名称?)?",
        "(?:page|request)?(?:url|uri|path|pagepath)|screen|task|movie|track|song|course|dish|service|"
        "lesson|video|seite|pagina",
        "description|title|event(?:name)?|action(?:name)?|activity(?:id|code|type)",
        "(?:event|action|product|item|page)type|productline|(?:product)?subcategory",
        "(?:product|item)?category(?:name|code|id)?|department",
        "(?:order|case|ticket)?(?:status|state|stage|phase)|(?:funnel)?step(?:name)?|reference",
        "(?:dish(?:es)?|food|meal|drink|menu|drug|medication|medicine|procedure|diagnosis|treatment|"
        "game|artist|album|film|venue|problem|exercise|module|course|service|track|song|event|"
        f"action|command|goods|sku|webpage)(?:{_ANY_ID}|name|title|description)?",
        f"(?:merchant|payee)(?:{_ANY_ID}|name)?",
    ],
    "utility": [
        "utility|revenue|profit|amount|sales|total|linetotal|value",
        f"{_SCOPE}*{_MONEY}+(?:paid|spent|sold|net|gross|price)?|"
        "(?:line|total|extended|ext)price|pricetotal|(?:line)?sum|umsatz|betrag|gewinn|summe|"
        "gesamt(?:preis|betrag)?|importe|(?:montant|total)(?:ht|ttc)?|valor(?:total)?|importo|"
        "totale|totaal|bedrag|omzet|ventas|beneficio|lucro|marge|winst|金额|金額",
        "pn?l|costs?|costtotal|totalcost|paid",
    ],
    "quantity": [
        "quantity|qty|units",
        f"(?:{_SCOPE}|unit)*(?:quantity|qty|units)(?:ordered|sold|purchased)?|pieces|pcs|itemcount|"
        "(?:num|number|no)(?:of)?(?:units|items|pieces)|menge|anzahl|stuck(?:zahl)?|cantidad|"
        "unidades|quantite|qte|quantidade|qtd|quantita|aantal|antal|数量",
    ],
    "price": [
        "price|unitprice|itemprice|priceeach",
        "(?:unit|item|product|lineitem|sales?|sell|selling|net|gross|order|purchase)*(?:price|prc)"
        "(?:each|per(?:unit|item)|unit)?|each|unit(?:amount|amt|value)|(?:einzel|stuck)?preis|"
        "prix(?:unitaire)?(?:ht|ttc)?|(?:precio|preco|prezzo)(?:unitario)?|valorunitario|"
        "(?:stuk)?prijs|pris|单价|単価",
        "(?:retail|list|regular|standard|current)price|rate|mrp",
    ],
    "name": [
        f"(?:{_PRODUCT}|display)?name",
        f"{_PRODUCT}?(?:title|label)",
        f"{_PRODUCT}?desc(?:ription)?|{_PRODUCT}|bezeichnung|nombre|nom",
    ],
    "item name": [f"{_PRODUCT}(?:name|title)", f"{_PRODUCT}?desc(?:ription)?|{_PRODUCT}"],
    "no goods": [
        ".*(?:page|url|uri|path|screen|event|action|step|status|command|problem|exercise|lesson|"
        "module|drug|medication|diagnosis|procedure|movie|film|track|song|artist|video|venue).*"
    ],
    "session": [f".*session{_ANY_ID}?"],
    "status": [".*(?:status|state)"],
    "cost": ["(?:total)?costs?|costtotal"],
    "order total": [".*(?:order|invoice|grand|basket|cart|receipt|bill)(?:total|amount|value).*"],
    "order key": [
        f"(?:sales?|purchase)?{_ORDER}(?:{_ANY_ID}|name|reference)?",
        "name|id|number|reference",
    ],
    "key": [f".*(?:{_ANY_ID}|sku)|{_ORDER}|{_PRODUCT}|{_PERSON}"],
    "case": [f"case{_ANY_ID}?"],
    "activity": ["activity(?:name)?"],
    "order": [f"{_ORDER}{_ANY_ID}?", f"(?:sales?|purchase){_ORDER}{_ANY_ID}?"],
    "action": [
        "(?:event|action|behaviou?r|interaction|transaction)(?:type|name|kind)?|type|kind|"
        "(?:order|financial|payment)?status|lifecycle(?:transition)?"
    ],
    # Too vague to be guessed, but offered before the other numbers.
    "money word": [f".*(?:{_MONEY}|cost|price|charge|fee|fare|premium|paid|payment).*"],
    "currency": ["currency(?:code)?"],
    "discount": [f"{_SCOPE}*discount(?:pct|percent|percentage|rate|amount|applied)?"],
    # Numbers that one could add up, but that are plainly neither money nor pieces.
    "measure": [
        ".*(?:rating|ratings|stars|score|duration|seconds|minutes|elapsed|dwell|latency|bytes|"
        "distance|temperature|percent|pct|ratio|probability|correct|grade|level|attempts?|msec|"
        "millis|tenure|depth)|(?:customer|user|patient)?age"
    ],
    # Numbers that nobody would add up.
    "label": [
        f".*(?:{_ANY_ID}|acct|account|index|idx|zip|phone|year|month|week|day|dow|hour|minute|"
        "quarter|qtr|date|timestamp|time(?:frame)?|order|position|rank|status|type|category|flag|"
        "resource|latitude|longitude|version|"
        "width|height|resolution|zipcode|postcode)|(?:order|invoice)?(?:line|ln|seq|pos)|"
        "(?:unnamed|id|days|year|month|week|day|hour).*|age|lat|lon|lng|row|store|gender|country|x?"
    ],
}
_PATTERNS = {role: [re.compile(tier) for tier in tiers] for role, tiers in _TIERS.items()}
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


def letters(title: object) -> str:
    """`Unit_Price (GBP)` as `unitprice`."""
    plain = unicodedata.normalize("NFKD", " ".join(str(title)[:200].split()).casefold())
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", plain)


def fits(title: str, *roles: str) -> bool:
    """Whether the title suggests any of these roles."""
    return any(tier(role, title) is not None for role in roles)


def is_converted(title: str) -> bool:
    """Whether a title of money names one currency, as `revenue_usd` and `Total (€)` do."""
    return bool(_CONVERTED.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()))


def actions_among(cells: Iterable[object]) -> tuple[list[str], list[str], list[str]]:
    """The cells that mean a sale, a mere look at the item, and a sale that was undone."""
    words = {cell: letters(cell) for cell in cells if isinstance(cell, str)}
    sales, looks, undone = (
        [cell for cell, word in words.items() if pattern.fullmatch(word)]
        for pattern in (_SALE, _LOOK, _UNDONE)
    )
    return sales, looks, undone


def has_role(title: str) -> bool:
    return fits(title, "sequence", "time", "item", "utility", "quantity", "price", "action")


@lru_cache(maxsize=2**12)
def tier(role: str, title: str) -> float | None:
    """None if the title does not suggest the role. `user.id` and `data.price_usd` do."""
    whole = letters(title)
    if len(whole) > _LONGEST_TITLE:
        return None
    spellings = {whole: 0.0}
    for loose in (_SUFFIX.sub("", whole), _SUFFIX.sub("", letters(title.rpartition(".")[2]))):
        spellings.setdefault(loose or whole, 1 + _LOOSE)
    fits = (
        index + penalty
        for spelling, penalty in spellings.items()
        for index, pattern in enumerate(_PATTERNS[role])
        if pattern.fullmatch(spelling)
    )
    return min(fits, default=None)
