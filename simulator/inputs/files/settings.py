"""TOML files checked by pydantic, with its findings put into plain words."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar, get_args, get_origin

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
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


class Settings(BaseModel):
    """The base of every part of a TOML file: frozen, finite, and with no unknown key. Keys may have capitals."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _in_small_letters(cls, value: Any) -> Any:
        if not isinstance(value, Mapping) or all(str(key).islower() for key in value):
            return value
        small = [str(key).lower() for key in value]
        known = _keys(cls)
        return {
            lower if lower in known and small.count(lower) == 1 else key: item
            for lower, (key, item) in zip(small, value.items(), strict=True)
        }


def _known_keys(annotation: Any, keys: Sequence[Key], named: bool = True) -> dict[str, Any]:
    """The keys allowed in the table that `keys` lead to; with `named`, a table of entries stands for any entry."""
    if isinstance(annotation, type) and get_origin(annotation) is None and issubclass(annotation, BaseModel):
        return _known_keys(_keys(annotation).get(str(keys[0])), keys[1:], named) if keys else _keys(annotation)
    if get_origin(annotation) in (dict, tuple) and not keys and not named:
        return {}
    container = get_origin(annotation) in (list, tuple, dict, Mapping, Sequence)
    inner = [_known_keys(argument, keys[1:] if container else keys, named) for argument in get_args(annotation)]
    return {key: kind for known in inner for key, kind in known.items()}


def _user_keys(data: Any, error: ErrorDetails) -> tuple[Key, ...]:
    """The error's location without the labels that pydantic gives to the branches of a union."""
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
    """Whether a key is a number that may also be written as a table, such as an interest that varies."""
    origins: list[object] = [get_origin(argument) for argument in get_args(annotation)]
    return Annotated in origins


def _unknown(model: type[BaseModel], keys: tuple[Key, ...]) -> str:
    key, known = str(keys[-1]), _known_keys(model, keys[:-1])
    sections = [name for name, kind in _keys(model).items() if not _is_value(kind)]
    homes = [f"under [{table}]" for table in sections if key in _known_keys(model, [table])]
    homes += ["at the top of the file, above the first [table]"] if key in _keys(model) else []
    if homes and key not in known and nearest(key, known, 0.85) is None:
        return f"the key {shown(key)} is unknown here. It belongs {' or '.join(homes)}."
    return f"the key {shown(key)} is unknown. {suggest(key, known)}"


def unknown_key(model: type[BaseModel], keys: Sequence[str]) -> str | None:
    """Cause and remedy if a path of keys leads out of the model. Where the user chooses the names, any will do."""
    for depth, key in enumerate(keys):
        known = _known_keys(model, keys[:depth], named=False)
        if known and key not in known:
            return _unknown(model, tuple(keys[: depth + 1]))
    return None


def _figure(bound: float) -> str:
    return f"{int(bound):,}" if bound % 1 == 0 else f"{bound:g}"


def _fault(model: type[BaseModel], keys: tuple[Key, ...], error: ErrorDetails) -> str:
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    given = "a table" if isinstance(value, Mapping) else shown(value)
    if isinstance(value, bool) or (isinstance(value, float) and kind.startswith("int")):
        given = str(value).lower()
    if kind == "extra_forbidden" and keys:
        return _unknown(model, keys)
    if kind == "missing":
        return "this is missing. Add it."
    if kind == "value_error":
        return str(context["error"]).rstrip(".") + ("" if str(context["error"]).endswith("?") else ".")
    if kind == "literal_error":
        choices = [choice.strip("'") for choice in context["expected"].replace(" or ", ", ").split(", ")]
        close = nearest(str(value), choices)
        return f"{given} is unknown. " + (f"Did you mean {close!r}?" if close else f"Choose {context['expected']}.")
    for bound, words in _BOUNDS.items():
        if bound in context:
            per_cent = bound[0] == "l" and context[bound] <= 2 and isinstance(value, int | float) and 1 < value <= 200
            hint = f" If it is in per cent, write {value / 100:g}." if per_cent else ""
            return f"{given} is out of range. It must be {words} {_figure(context[bound])}.{hint}"
    if kind == "float_type" and isinstance(value, str) and value.rstrip().endswith("%"):
        return f"{given} does not fit here. Write a rate as a fraction: 0.03 for 3 %."
    if (wanted := _KINDS.get(kind.split("_")[0])) and kind.endswith(("type", "parsing", "float", "number")):
        return f"{given} does not fit here. Write {wanted}."
    return f"{given} does not fit here. {error['msg'].replace(' after validation', '')}."


def check_settings(mapping: Mapping[str, Any], model: type[Model], place: str | Origin) -> Model:
    """Check keys against a model. One `InputError` lists every fault, with its key, cause and remedy."""
    origin = Origin(place) if isinstance(place, str) else place
    try:
        return model.model_validate(mapping)
    except ValidationError as failure:
        found = [(_user_keys(mapping, error), error) for error in failure.errors(include_url=False)]
    # A misspelt key is also a missing one, and each branch of a union complains: say each thing once.
    misspelt = {
        (*keys[:-1], nearest(str(keys[-1]), _known_keys(model, keys[:-1])))
        for keys, error in found[:1000]
        if error["type"] == "extra_forbidden" and keys
    }
    deeper = {keys[:length] for keys, _ in found for length in range(len(keys))}
    problems, said = Problems(), set()
    for keys, error in sorted(found, key=lambda pair: pair[1]["type"].endswith("_type")):
        echo = keys in misspelt if error["type"] == "missing" else error["type"].endswith("_type") and keys in deeper
        if keys not in said and not echo:
            problems.add(f"{origin.place(*keys)}: {_fault(model, keys, error)}", origin.line(*keys))
            said.add(keys)
    raise problems.error()
