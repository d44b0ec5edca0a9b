"""The names under which a scenario's parts are stored.

They are a file format, so no kind and no stored name may change, nor their order. To rename an attribute, keep its
stored name and give the new one in `renamed`. An attribute that is not listed is not stored, and is read back as its
default. A name that is new goes under `optional`, so that scenarios which do not use it keep their bytes and hashes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from simulator.mortality import Health
from simulator.mortality.derived import Mixed, Scaled, Shifted
from simulator.mortality.generations import ByBirthYear, ByCalendarYear
from simulator.mortality.table import Listed
from simulator.mortality.trends import Trend, Trended
from simulator.scenario import model
from simulator.scenario.acceptance import Acceptance
from simulator.scenario.futures import Stress
from simulator.scenario.glide_paths import GlidePath


@dataclass(frozen=True)
class Record:
    """How the objects of one class are stored."""

    of: type
    names: str
    """The stored names in their order, with spaces between them."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The attribute for each stored name that is no longer that of its attribute."""
    optional: str = ""
    """Further names, which are stored only where their value is not the default."""

    @property
    def attributes(self) -> dict[str, str]:
        """The attribute for each stored name."""
        return {name: self.renamed.get(name, name) for name in f"{self.names} {self.optional}".split()}


_TABLE = "source first_age last_age notes generational"
KINDS = {
    "listed": Record(Listed, f"{_TABLE} q select"),
    "scaled": Record(Scaled, f"{_TABLE} base factor select"),
    "shifted": Record(Shifted, f"{_TABLE} base shifts first_birth_year"),
    "mixed": Record(Mixed, f"{_TABLE} parts weights at_age"),
    "trended": Record(Trended, f"{_TABLE} base trend base_year only_later"),
    "by-birth-year": Record(ByBirthYear, f"{_TABLE} tables"),
    "by-calendar-year": Record(ByCalendarYear, f"{_TABLE} first_year q"),
    "trend": Record(Trend, "falls origin first_age first_year"),
    "cohort": Record(
        model.Cohort,
        "name birth_year entry_year retirement_age last_age best_estimate pricing actual portfolio "
        "death_benefit money_back spouse retirement_period left_alone",
        optional="glide_path",
    ),
    "glide-path": Record(GlidePath, "name ages portfolios"),
    "spouse": Record(model.Spouse, "birth_year last_age best_estimate pricing actual share table_name"),
    "fund": Record(model.Fund, "name expected_return volatility returns period_returns"),
    "past-years": Record(model.PastYears, "returns inflation block"),
    "market": Record(model.Market, "funds correlation inflation past"),
    "longevity": Record(model.Longevity, "volatility shocks update"),
    "stress": Record(Stress, "year market mortality"),
    "costs": Record(model.Costs, "contributions assets pensions surrender"),
    "corridor": Record(
        model.Corridor,
        "interest_margin cut_to raise_to reserve_target reserve_speed safety_share safety_threshold safety_ceiling",
    ),
    "dynamics": Record(model.Dynamics, "rate accept"),
    "acceptance": Record(Acceptance, "first_years lists odds_per_year"),
    "payout": Record(model.PayoutChoice, "name settings"),
}
"""The records that are stored with their kind."""
HEALTH = Record(Health, "onset excess fade deletion_rate delete_after calibrate")
SCENARIO = Record(
    model.Scenario,
    "name seed start_year years rule interest cohorts market escalation dividend costs corridor dynamics health "
    "periods_per_year adjust surrender_rate longevity personal",
    optional="payout start_period premiums retire stress salary_growth",
)
