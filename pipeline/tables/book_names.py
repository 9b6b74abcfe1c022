"""What lenders call a book's columns and its types of loan, in English, Dutch, German and French.

Names are compared without case, accents, spaces, signs and units: `Restschuld (€)` is `restschuld`.
"""

import re

from pipeline.tables.cells import Cell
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
}
_TYPES = {
    "annuity": """annuity ann repayment capitalandinterest capitalinterest principalandinterest pi
        amortising amortizing fullyamortizing levelpayment french annuiteit annuiteiten annuitair
        annuitaire annuitat annuitaten annuitaeten annuitaet annuitatisch annuite annuites
        annuitesconstantes echeancesconstantes mensualitesconstantes amortissable""",
    "linear": """linear lin straightline constantamortisation constantamortization equalprincipal
        constantprincipal lineair lineaire raten ratentilgung tilgungs abzahlungs
        amortissementconstant capitalconstant""",
    "interest_only": """interestonly intonly io bullet aflossingsvrij aflossingsvrije aflosvrij
        endfallig endfalliges endfaellig endfaelliges tilgungsfrei falligkeits infine""",
}
_FILLERS = {"in", "en", "of", "de", "du", "per", "p", "a", "pa", "annum", "pct", "percent"}
_FILLERS |= {"procent", "prozent", "decimal", "bp", "bps", "eur", "euro", "usd", "gbp", "chf"}
_KIND = {name: kind for kind, names in _TYPES.items() for name in names.split()}
_FIELD = {
    name: (field, loose)
    for loose, table in ((False, _COLUMNS), (True, _LOOSE))
    for field, names in table.items()
    for name in names.split()
}
FIELDS = tuple(_COLUMNS)


def stem(header: Cell) -> str:
    """A header without its units."""
    kept = "".join(word for word in words(header) if word not in _FILLERS and word not in UNITS)
    return re.sub(r"years?|months?|monaten?$|jahren?$", "", kept)


def field_of(header: Cell) -> tuple[str, bool] | None:
    """The field that a header names, and whether it does so only loosely."""
    name = stem(header)
    if not name and stated_unit(header):
        return "months_left", True
    found = _FIELD.get(name)
    if found and found[0] == "rate" and re.search(r"month|maand|monat|mois", plain(header)):
        return None  # rates are annual
    return found


def kind_of(cell: Cell) -> str:
    """`annuity`, `linear` or `interest_only`; empty for anything else."""
    name = "".join(words(cell))
    return _KIND.get(
        re.sub(r"^pret|(loan|mortgage|hypotheek|lening|darlehen|kredit)$", "", name), ""
    )


def is_total(cell: Cell) -> bool:
    pattern = (
        r"\W*(grand |sub-?|sous-|eind)?(totals?|totaal|totalen|totaux|sum|som|(zwischen)?summe"
        r"|somme|(ins)?gesamt(summe|ergebnis)?|average|mean|gemiddelde?|durchschnitt|moyenne)"
        r"(:|:? .*)?"
    )
    return isinstance(cell, str) and re.fullmatch(pattern, cell, re.IGNORECASE) is not None
