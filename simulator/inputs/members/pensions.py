"""Turns the running pensions of a members file into the capital that buys them."""

from dataclasses import replace

import numpy as np

from simulator.inputs.members.grouping import distinct_rows
from simulator.inputs.members.membership import Membership
from simulator.scenario.limits import MAX_AMOUNT
from simulator.scenario.model import MONEY, Members, Scenario
from simulator.settlement.pricing import pension_price


def with_pensions_bought(scenario: Scenario, membership: Membership) -> Members:
    """Return the members, in which each who came with a pension has its price at their entry as capital."""
    members = scenario.members
    file_rows = membership.file_rows
    if file_rows is None or not file_rows.pension.any():
        return members
    columns = file_rows.columns
    if scenario.dividend is not None:
        columns.refuse_once(file_rows.pension > 0, "a fixed dividend gives a pension no price. Give the capital.")
        columns.check()

    if scenario.spread > 1:
        first_years = np.array([cohort.entry_year for cohort in scenario.cohorts])
        joins_later = members.entry_year > first_years[members.cohort]
        columns.refuse_once(
            np.isin(np.arange(len(columns)), membership.rows[joins_later[: len(membership.rows)]])
            & (file_rows.pension > 0),
            "the member joins a cohort whose pensions are spread, so the pension has no price beforehand. "
            "Give the capital, or a cohort of their own.",
        )
        columns.check()

    buyers = np.flatnonzero(file_rows.pension[membership.rows])
    rows = membership.rows[buyers]
    cohorts = members.cohort[buyers].astype(np.int64)
    entry_years = members.entry_year[buyers].astype(np.int64)
    firsts, price_of_buyer = distinct_rows([cohorts, entry_years])
    prices = np.array([pension_price(scenario, int(cohorts[first]), int(entry_years[first])) for first in firsts])
    bought = np.ceil(file_rows.pension[rows] * prices[price_of_buyer])  # upwards, since a pension is rounded down
    columns.refuse(
        np.isin(np.arange(len(columns)), rows[bought > MAX_AMOUNT * MONEY]),
        lambda _: f"the capital that buys the pension is above the limit of {MAX_AMOUNT:,}. Count in a larger unit.",
    )
    columns.check()
    capital = members.capital.copy()
    capital[buyers] = bought
    capital.flags.writeable = False
    return replace(members, capital=capital)
