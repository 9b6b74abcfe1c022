"""What lenders call a book's columns and its types of loan, in English, Dutch, German and French.

Names are compared without case, accents, spaces, signs and units: `Restschuld (€)` is `restschuld`.
A name that is not listed may still be made of known words, as `Outstanding loan balance` is.
"""

import re

from pipeline.tables.cells import Cell
from pipeline.tables.numbers import CURRENCY
from pipeline.tables.terms import UNITS, plain, stated_unit, words

_COLUMNS = {
    "id": """id loanid loannumber loanno loannr loanref loanreference loanidentifier identifier
        mortgageid mortgagenumber contractid contractnumber contractno leningnummer leningnr
        leningid leningdeelnummer leningdeelnr hypotheeknummer contractnummer darlehensnummer
        darlehensnr darlehenid darlehensid kreditnummer kreditnr vertragsnummer vertragsnr
        identifiant idpret numeropret nopret npret numerocontrat""",
    "balance": """balance currentbalance loanbalance outstanding outstandingbalance
        balanceoutstanding outstandingprincipal principaloutstanding outstandingamount
        amountoutstanding principalbalance remainingbalance remainingprincipal unpaidbalance
        unpaidprincipalbalance currentprincipalbalance upb currentupb currentactualupb saldo
        restschuld schuldrest restanthoofdsom resthoofdsom openstaandsaldo uitstaandsaldo
        openstaandbedrag uitstaandbedrag restkapital restsaldo darlehenssaldo solde encours
        capitalrestant crd""",
    "rate": """rate interestrate intrate currentrate currentinterestrate annualrate
        annualinterestrate noterate coupon couponrate mortgagerate loanrate contractrate rente
        rentepercentage rentevoet rentetarief hypotheekrente contractrente zins zinssatz sollzins
        sollzinssatz nominalzins taux tauxinteret tauxnominal""",
    "type": """type loantype typeloan mortgagetype repaymenttype repaymentmethod amortisationtype
        amortizationtype redemptiontype aflosvorm aflossingsvorm aflossingswijze hypotheekvorm
        leningtype leningsoort typ tilgungsart tilgungsform darlehensart darlehenstyp kreditart
        typepret typeamortissement modeamortissement typeremboursement moderemboursement""",
    "months_left": """left remaining remainingterm termremaining termleft remterm residualterm
        remainingmaturity residualmaturity tomaturity termtomaturity remainingtomaturity
        resterend resterende restlooptijd resterendelooptijd restantlooptijd restlaufzeit rest
        verbleibende restants restantes dureerestante dureeresiduelle""",
    "fixed_months_left": """fixedleft fixedremaining remainingfixed fixedtermleft fixedperiodleft
        remainingfixedterm remainingfixedperiod remainingfixedrateperiod fixedtermremaining
        fixedperiodremaining fixedrateleft toreset tonextreset resterenderentevasteperiode
        resterenderentevastperiode resterendervp restrvp restzinsbindung zinsbindungrest
        dureefixerestante periodefixerestante fixesrestants""",
    "age": """loanage ageloan mortgageage seasoning loanseasoning currentseasoning
        currentloanage paymentsmade onbook onbooks sinceorigination""",
}
# These can mean something else, such as the loan at its start, so they yield to the names above.
_LOOSE = {
    "id": """loan number no nr ref reference account accountid accountnumber contract lening
        leningdeel nummer darlehen konto kontonummer numero pret""",
    "balance": """principal amount loanamount notional exposure hoofdsom bedrag schuld betrag
        darlehensbetrag kapital montant capital""",
    "rate": "interest fixedrate zinsen interet",
    "type": """kind product producttype repayment amortisation amortization soort vorm aflossing
        art tilgung amortissement remboursement""",
    "months_left": "term loanterm maturity tenor looptijd laufzeit duree",
    "fixed_months_left": """fixed fixedterm fixedperiod fixedrateperiod fixation rentevast
        rentevasteperiode rentevastperiode rvp zinsbindung sollzinsbindung dureefixe periodefixe""",
    "age": "age",
}
_LEFT = "left remaining rem residual outstanding rest restliche resterende verbleibende"
_OWED = "current curr outstanding remaining unpaid owed closing"
_FIXED = "fix fixed fixation reset repricing rentevast rentevaste zinsbindung sollzinsbindung"
# Such a name has a word of each group but the last, and no word outside the groups.
_PHRASES = [
    ("balance", False, ["balance bal upb", f"{_OWED} principal net gross end as at"]),
    ("balance", False, [_OWED, "principal amount debt capital", "as at"]),
    (
        "rate",
        False,
        ["rate coupon", "interest int note nominal gross annual yearly contractual customer fixed"],
    ),
    (
        "months_left",
        False,
        [
            f"{_LEFT} to until",
            "term tenor life maturity amortization amortisation payments",
            "time legal number period",
        ],
    ),
    (
        "fixed_months_left",
        False,
        [_FIXED, f"{_LEFT} to until", "rate interest term period periode time next end"],
    ),
    ("fixed_months_left", True, [_FIXED, "term period periode", "rate interest"]),
    (
        "type",
        False,
        [
            "repayment amort amortisation amortization redemption payment",
            "type method basis profile schedule",
            "principal",
        ],
    ),
    (
        "id",
        True,
        ["id number no num nr ref code acct", "account facility deal agreement part sequence"],
    ),
]
_NEUTRAL = {"loan", "mortgage", "current", "curr", "actual", "the"}
_TYPES = {
    "annuity": """annuity ann repayment capitalandinterest capitalinterest principalandinterest pi
        ci principalinterest capitalrepayment amortised amortized fullyamortising level levelpay
        constantpayment amortising amortizing fullyamortizing levelpayment french annuiteit
        annuiteiten annuitair annuitaire annuitat annuitaten annuitaeten annuitaet annuitatisch
        annuite annuites annuitesconstantes echeancesconstantes mensualitesconstantes
        amortissable""",
    "linear": """linear lin serial straightline constantamortisation constantamortization
        equalprincipal constantprincipal lineair lineaire raten ratentilgung tilgungs abzahlungs
        amortissementconstant capitalconstant""",
    "interest_only": """interestonly intonly io bullet nonamortising nonamortizing aflossingsvrij
        aflossingsvrije aflosvrij endfallig endfalliges endfaellig endfaelliges tilgungsfrei
        falligkeits infine""",
}
_FILLERS = {"in", "en", "of", "de", "du", "per", "p", "a", "pa", "annum", "pct", "percent"}
_FILLERS |= {"procent", "prozent", "decimal", "bp", "bps", "euro"}
_MONEY = re.compile(CURRENCY, re.IGNORECASE)
_KIND = {name: kind for kind, names in _TYPES.items() for name in names.split()}
_FIELD = {
    name: (field, loose)
    for loose, table in ((False, _COLUMNS), (True, _LOOSE))
    for field, names in table.items()
    for name in names.split()
}
FIELDS = tuple(_COLUMNS)


def _telling(header: Cell) -> list[str]:
    return [w for w in words(header) if not (w in _FILLERS or w in UNITS or _MONEY.fullmatch(w))]


def stem(header: Cell) -> str:
    """A header without its units."""
    return re.sub(r"years?|months?|monaten?$|jahren?$", "", "".join(_telling(header)))


def _phrase(header: Cell) -> tuple[str, bool] | None:
    own = {word for word in _telling(header) if not word.isdigit()}
    for field, loose, phrase in _PHRASES:
        groups = [set(group.split()) for group in phrase]
        if all(own & group for group in groups[:-1]) and own <= _NEUTRAL.union(*groups):
            return field, loose
    return None


def field_of(header: Cell) -> tuple[str, bool] | None:
    """The field that a header names, and whether it does so only loosely."""
    name = stem(header)
    if not name and stated_unit(header):
        return "months_left", True
    found = _FIELD.get(name) or _phrase(header)
    if found and found[0] == "rate" and re.search(r"month|maand|monat|mois", plain(header)):
        return None  # rates are annual
    return found


def kind_of(cell: Cell) -> str:
    """`annuity`, `linear` or `interest_only`; empty for anything else."""
    name = "".join(words(cell))
    extra = r"^pret|(loan|mortgage|hypotheek|lening|darlehen|kredit|repayment|amorti[sz]ation)$"
    return _KIND.get(name) or _KIND.get(re.sub(extra, "", name), "")


def tells_of_reset(header: Cell) -> bool:
    """Whether a column may hold the end of the fixed period, under any name."""
    name = " ".join(words(header))
    fixed = re.search(r"\bfix", name) and (
        stated_unit(header) or re.search(r"\b(end|expir|until|date|term|period)", name)
    )
    return bool(fixed or re.search(r"reset|repric|rentevast|herziening|zinsbindung", name))


def tells_of_age(header: Cell) -> bool:
    """Whether a column says how long ago a loan began."""
    pattern = r"(loan )?age( months| years)?|seasoning.*|(origination|start) date|.*elapsed.*"
    return re.fullmatch(pattern, " ".join(words(header))) is not None


def is_total(cell: Cell) -> bool:
    pattern = (
        r"\W*(grand |sub-?|sous-|eind)?(totals?|totaal|totalen|totaux|sum|som|(zwischen)?summe"
        r"|somme|(ins)?gesamt(summe|ergebnis)?|average|mean|gemiddelde?|durchschnitt|moyenne)"
        r"(:|:? .*)?"
    )
    return isinstance(cell, str) and re.fullmatch(pattern, cell, re.IGNORECASE) is not None


def is_statistic(cell: Cell) -> bool:
    """A looser `is_total`, for a row that has no type of loan."""
    pattern = r".* (sub)?total|(weighted .*|wa|wavg|avg|median|min|max|count|number of .*):?"
    return is_total(cell) or re.fullmatch(pattern, str(cell), re.IGNORECASE) is not None
