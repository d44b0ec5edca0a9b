"""Reads the keys of an annuity whose health records are deleted into its lives and its reserves."""

from simulator.inputs.files import Settings
from simulator.valuation.assumptions import Assumptions
from simulator.valuation.curves import Curve, constant
from simulator.valuation.deletion import DeletedRecords, ModelLives
from simulator.valuation.settings import DeletionModel


def read_records(model: DeletionModel, assumptions: Assumptions) -> DeletedRecords:
    """Return the annuity with its prudent reserves."""
    return DeletedRecords(
        term=assumptions,
        pension=assumptions.amount(model.annuity.pension, "annuity", "pension"),
        death_benefit=assumptions.amount(model.annuity.death_benefit, "annuity", "death_benefit"),
        prudent=read_lives(model, assumptions, actual=False, deleting=True),
    )


def read_lives(model: DeletionModel, assumptions: Assumptions, *, actual: bool, deleting: bool) -> ModelLives:
    """Return the lives on the actual basis or the prudent one. Without `deleting`, every record stays."""

    def rate(section: str, name: str, most: float) -> Curve:
        """Return the rate `name` of a section, on the chosen basis."""
        keys = getattr(model, section)
        key = _actual_key(keys, name) if actual else name
        return assumptions.rate(getattr(keys, key), section, key, most=most)

    replaced = {}
    if actual:
        for name in ("excess", "fade"):
            replaced[name] = getattr(model.health, _actual_key(model.health, name))
    if not deleting:
        replaced["delete_after"] = None
    return ModelLives(
        term=assumptions,
        health=model.health.model_copy(update=replaced),
        onset=rate("health", "onset", 10),
        requests=rate("health", "deletion_rate", 20) if deleting else constant(0.0),
        force=rate("annuity", "mortality", 1000),
    )


def _actual_key(keys: Settings, name: str) -> str:
    """Return the key of the actual figure for `name`: its own if that is set, and otherwise the prudent one."""
    return name if getattr(keys, f"actual_{name}") is None else f"actual_{name}"
