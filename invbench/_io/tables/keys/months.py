"""The names of the months, in the languages that exports are most often written in."""

import re

# English, German, French, Spanish, Italian, Portuguese and Dutch. Any three letters or more of a
# name stand for it.
_NAMES = """january januar jänner janvier enero gennaio janeiro januari
february februar février fevrier febrero febbraio fevereiro februari
march märz maerz mrz mars marzo março maart mrt
april avril abril aprile
may mai mayo maggio maio mei
june juin juni junio giugno junho
july juillet juli julio luglio julho
august août aout agosto augustus
september septembre septiembre settembre setembro
october oktober octobre octubre ottobre outubro
november novembre noviembre novembro
december dezember décembre decembre diciembre dicembre dezembro"""
MONTHS = {
    name[:letters]: number
    for number, line in enumerate(_NAMES.splitlines(), 1)
    for name in line.split()
    for letters in range(3, len(name) + 1)
    if name[:letters] != "jui"
}
_ENGLISH = [line[:3] for line in _NAMES.splitlines()]


def month_number(text: str) -> int:
    """The month that a word names, or 0."""
    return MONTHS.get(text.strip(" .").lower(), 0)


def in_english(text: str) -> str:
    """Lower-case text, with each month as `strptime` reads it.

    >>> in_english("3. märz 2024"), in_english("sept-24")
    ('3. mar 2024', 'sep-24')
    """
    return re.sub(
        r"[^\W\d_]+", lambda m: _ENGLISH[n - 1] if (n := month_number(m[0])) else m[0], text
    )
