"""TOML files checked by pydantic, with its findings put into plain words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from simulator.inputs.files.problems import Problems, nearest, shown, suggest
from simulator.inputs.files.toml import Key, Origin

Model = TypeVar("Model", bound=BaseModel)

_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "decimal": "a number",
    "finite": "a finite number",
    "string": "text in quotation marks",
    "bool": "true or false",
    "list": "a list in square brackets",
    "tuple": "a list in square brackets",
    "dict": "a table of keys",
    "mapping": "a table of keys",
    "model": "a table of keys",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    """Return each key of a model with its type."""
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


class Settings(BaseModel):
    """The base of every part of a TOML file: frozen, finite, and with no unknown key. Keys may have capitals."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _in_small_letters(cls, value: Any) -> Any:
        """Write each known key in small letters, unless two keys would then be the same."""
        if not isinstance(value, Mapping) or all(str(key).islower() for key in value):
            return value
        known = _keys(cls)
        uses = Counter(str(key).lower() for key in value)
        renamed = {}
        for key, item in value.items():
            small = str(key).lower()
            renamed[small if small in known and uses[small] == 1 else key] = item
        return renamed


def _known_keys(annotation: Any, keys: Sequence[Key], named: bool = True) -> dict[str, Any]:
    """Return the keys allowed in the table that `keys` lead to. With `named`, a table of entries means any entry."""
    if isinstance(annotation, type) and get_origin(annotation) is None and issubclass(annotation, BaseModel):
        return _known_keys(_keys(annotation).get(str(keys[0])), keys[1:], named) if keys else _keys(annotation)
    if get_origin(annotation) in (dict, tuple) and not keys and not named:
        return {}
    container = get_origin(annotation) in (list, tuple, dict, Mapping, Sequence)
    inner = [_known_keys(argument, keys[1:] if container else keys, named) for argument in get_args(annotation)]
    return {key: kind for known in inner for key, kind in known.items()}


def _user_keys(data: Any, error: ErrorDetails) -> tuple[Key, ...]:
    """Return the error's location without the labels that pydantic gives to the branches of a union."""
    keys: list[Key] = []
    for count, key in enumerate(error["loc"], 1):
        if isinstance(data, Mapping) and (same := [k for k in data if k == key or str(k).lower() == key]):
            data = data[key if key in data else same[0]]
        elif isinstance(data, list | tuple) and isinstance(key, int) and key < len(data):
            data = data[key]
        elif error["type"] != "missing" or count < len(error["loc"]):
            continue
        keys.append(key)
    return tuple(keys)


def _is_value(annotation: Any) -> bool:
    """Return whether a key is a number that may also be written as a table, such as an interest that varies."""
    origins: list[object] = [get_origin(argument) for argument in get_args(annotation)]
    return Annotated in origins


def _unknown(model: type[BaseModel], keys: tuple[Key, ...]) -> str:
    """Return cause and remedy for the last of the keys, which is unknown where it stands."""
    key = str(keys[-1])
    known = _known_keys(model, keys[:-1])
    sections = [name for name, kind in _keys(model).items() if not _is_value(kind)]
    homes = [f"under [{table}]" for table in sections if key in _known_keys(model, [table])]
    if key in _keys(model):
        homes.append("at the top of the file, above the first [table]")
    if homes and key not in known and nearest(key, known, 0.85) is None:
        return f"the key {shown(key)} is unknown here. It belongs {' or '.join(homes)}."
    return f"the key {shown(key)} is unknown. {suggest(key, known)}"


def unknown_key(model: type[BaseModel], keys: Sequence[str]) -> str | None:
    """Return cause and remedy if a path of keys leads out of the model.

    Where the user chooses the names, any will do.
    """
    for depth, key in enumerate(keys):
        known = _known_keys(model, keys[:depth], named=False)
        if known and key not in known:
            return _unknown(model, tuple(keys[: depth + 1]))
    return None


def _figure(bound: float) -> str:
    return f"{int(bound):,}" if bound % 1 == 0 else f"{bound:g}"


def _as_given(value: object, kind: str) -> str:
    """Return a faulty value as the user wrote it."""
    if isinstance(value, bool) or (isinstance(value, float) and kind.startswith("int")):
        return str(value).lower()
    return "a table" if isinstance(value, Mapping) else shown(value)


def _fault(model: type[BaseModel], keys: tuple[Key, ...], error: ErrorDetails) -> str:
    """Return cause and remedy for one of pydantic's errors."""
    kind = error["type"]
    context = error.get("ctx", {})
    value = error["input"]
    if kind == "extra_forbidden" and keys:
        return _unknown(model, keys)
    if kind == "missing":
        return "this is missing. Add it."
    if kind == "value_error":
        message = str(context["error"])
        return message if message.endswith("?") else message.rstrip(".") + "."
    given = _as_given(value, kind)
    if kind == "literal_error":
        return f"{given} is unknown. {_remedy_for_choice(value, context['expected'])}"
    for bound in _BOUNDS:
        if bound in context:
            return f"{given} is out of range. {_remedy_for_range(value, bound, context[bound])}"
    return f"{given} does not fit here. {_remedy_for_type(error)}"


def _remedy_for_choice(value: object, expected: str) -> str:
    choices = [choice.strip("'") for choice in expected.replace(" or ", ", ").split(", ")]
    close = nearest(str(value), choices)
    return f"Did you mean {close!r}?" if close else f"Choose {expected}."


def _remedy_for_range(value: object, bound: str, limit: float) -> str:
    remedy = f"It must be {_BOUNDS[bound]} {_figure(limit)}."
    is_limit_of_a_rate = bound in ("lt", "le") and limit <= 2
    if is_limit_of_a_rate and isinstance(value, int | float) and 1 < value <= 200:
        remedy += f" If it is in per cent, write {value / 100:g}."
    return remedy


def _remedy_for_type(error: ErrorDetails) -> str:
    kind = error["type"]
    value = error["input"]
    if kind == "float_type" and isinstance(value, str) and value.rstrip().endswith("%"):
        return "Write a rate as a fraction: 0.03 for 3 %."
    wanted = _KINDS.get(kind.split("_")[0])
    if wanted and kind.endswith(("type", "parsing", "float", "number")):
        return f"Write {wanted}."
    return f"{error['msg'].replace(' after validation', '')}."


class _Finding(NamedTuple):
    """One of pydantic's errors, with the user's keys that lead to it."""

    keys: tuple[Key, ...]
    error: ErrorDetails

    @property
    def is_about_type(self) -> bool:
        """Whether the value has the wrong type, of which every other branch of a union complains."""
        return self.error["type"].endswith("_type")


def _without_echoes(findings: list[_Finding], model: type[BaseModel]) -> list[_Finding]:
    """Return one finding for each fault. A misspelt key is also missing, and each branch of a union complains."""
    misspelt = {
        (*keys[:-1], nearest(str(keys[-1]), _known_keys(model, keys[:-1])))
        for keys, error in findings[:1000]
        if error["type"] == "extra_forbidden" and keys
    }
    with_deeper_fault = {keys[:length] for keys, _ in findings for length in range(len(keys))}
    first_findings: dict[tuple[Key, ...], _Finding] = {}
    for finding in sorted(findings, key=lambda finding: finding.is_about_type):
        if finding.error["type"] == "missing" and finding.keys in misspelt:
            continue
        if finding.is_about_type and finding.keys in with_deeper_fault:
            continue
        first_findings.setdefault(finding.keys, finding)
    return list(first_findings.values())


def check_settings(mapping: Mapping[str, Any], model: type[Model], place: str | Origin) -> Model:
    """Check keys against a model. One `InputError` lists every fault, with its key, cause and remedy."""
    origin = Origin(place) if isinstance(place, str) else place
    try:
        return model.model_validate(mapping)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    findings = [_Finding(keys=_user_keys(mapping, error), error=error) for error in errors]
    problems = Problems()
    for keys, error in _without_echoes(findings, model):
        problems.add(f"{origin.place(*keys)}: {_fault(model, keys, error)}", origin.line(*keys))
    raise problems.error()
