"""Decides which table a members file's `sex` stands for."""

from simulator.inputs.files import fold
from simulator.inputs.reading import Fault, Reading

SEXES = {
    "male": ("male", "m", "males", "man", "men", "männlich", "männl.", "Mann", "Männer", "Herr"),
    "female": ("female", "f", "w", "females", "woman", "women", "weiblich", "weibl.", "Frau", "Frauen"),
    "diverse": ("diverse", "d", "x", "divers", "unisex"),
}
_SHIPPED = {"male": "de-male", "female": "de-female", "diverse": "de-unisex"}


def table_of(reading: Reading, sex: str) -> str:
    """Return the name of the table for a key of `SEXES`. Raise `Fault` where the scenario leaves it open."""
    tables = reading.keys.tables
    sexes = reading.keys.pool.sexes
    chosen: str | None = getattr(sexes, sex, None)
    if chosen is not None:
        return chosen
    words = {fold(word) for word in SEXES[sex]}
    fitting = [name for name in tables if fold(name) in words]
    fitting = fitting or [name for name, table in tables.items() if fold(table.sex or "") in words]
    if not tables and sexes is None:
        fitting = [_SHIPPED[sex]]
    if len(fitting) != 1:
        found = f"the tables {' and '.join(fitting)} both fit" if fitting else "no table of the scenario is named for"
        example = next(iter(fitting or tables), _SHIPPED[sex])
        raise Fault("sex", f'{found} the sex {sex}. Choose under [pool], as in sexes = {{ {sex} = "{example}" }}.')
    reading.notes.append(f"{sex} members take the table {fitting[0]}. [pool] sexes chooses another.")
    return fitting[0]
