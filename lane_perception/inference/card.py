"""A model is a folder: `model.onnx`, and `card.json`, which says how to use it and where it came from."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError
from lane_perception.files.text import read_text

CARD_VERSION = 2
"""The newest. A card stays at version 1 unless a reader of that would feed its network wrongly."""
CARD_FILE = "card.json"
NETWORK_FILE = "model.onnx"
INT8_FILE = "model.int8.onnx"
"""Optional: the same network in integers, which a CPU runs in its place."""
TWIN_FOLDER = "night"
"""Inside a model's folder: the model that takes its place in low light."""
SHIPPED = Path(__file__).parents[1] / "models"
NORMALISATIONS = ("per_image", "symmetric", "fixed")
CHANNEL_ORDERS = ("rgb", "bgr")
MAX_TOP = 0.9
MAX_LEVEL = 1000
"""Bounds a mean and a deviation, so that a network's input is finite."""
MAX_CARD_BYTES = 2**20
MAX_INPUT_SIDE = 4096


@dataclass(frozen=True)
class ModelCard:
    name: str
    size: tuple[int, int]
    """The network's input: (width, height)."""
    normalisation: str
    decoder: str
    options: dict[str, Any]
    """The decoder's keywords; a detector's include `threshold`."""
    sha256: str = ""
    kind: str = "detector"
    description: str = ""
    origin: dict[str, Any] = field(default_factory=dict)
    """Recipe, preset, seed, steps, training data with their terms, and measured scores."""
    int8_sha256: str = ""
    """Empty if the model has no integer form."""
    horizon: float | None = None
    """How far down its input the model wants a drive's horizon, as a share; None takes whole frames."""
    top: float = 0.0
    """The share of a picture's height that is cut off above. `horizon` counts before this cut."""
    letterbox: bool = False
    """Whether a picture keeps its shape, in the middle of a grey input, or is stretched."""
    channels: str = "rgb"
    mean: tuple[float, ...] = (0.0, 0.0, 0.0)
    deviation: tuple[float, ...] = (1.0, 1.0, 1.0)
    """The normalisation `fixed` is (level - mean) / deviation: levels of 0 to 255, in `channels` order."""

    def to_json(self) -> str:
        fixed = self.normalisation == "fixed"
        since_version_2 = {
            **({"mean": self.mean, "deviation": self.deviation} if fixed else {}),
            **({"channels": self.channels} if self.channels != "rgb" else {}),
            **({"top": self.top} if self.top else {}),
            **({"letterbox": True} if self.letterbox else {}),
        }
        shape = {"width": self.size[0], "height": self.size[1], "normalisation": self.normalisation}
        shape |= since_version_2
        card = {
            "version": CARD_VERSION if since_version_2 else 1,
            "name": self.name,
            "kind": self.kind,
            "description": self.description,
            "input": shape if self.horizon is None else {**shape, "horizon": self.horizon},
            "decoder": {"name": self.decoder, **self.options},
            "sha256": self.sha256,
            **({"int8_sha256": self.int8_sha256} if self.int8_sha256 else {}),
            "origin": self.origin,
        }
        return json.dumps(card, indent=2, allow_nan=False) + "\n"


def shipped_models() -> list[str]:
    return sorted(card.parent.name for card in SHIPPED.glob(f"*/{CARD_FILE}"))


def find_model(model: str) -> Path:
    """The folder of a shipped model's name, or of a path. A name wins over a folder so called."""
    if model in shipped_models():
        return SHIPPED / model
    folder = Path(model).expanduser()
    if folder.name in (CARD_FILE, NETWORK_FILE):
        folder = folder.parent
    if model and (folder / CARD_FILE).is_file():
        return folder
    raise InputError(
        f"unknown model {model!r}: neither one of {', '.join(shipped_models())} nor a folder with {CARD_FILE}"
    )


def read_card(folder: Path) -> ModelCard:
    path = folder / CARD_FILE
    try:
        return _parse(json.loads(read_text(path, MAX_CARD_BYTES)))
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply") from error
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: {error}") from error


def read_network(folder: Path, card: ModelCard) -> bytes:
    """The ONNX file's bytes, if they are the ones that the card describes."""
    return _checked(folder / NETWORK_FILE, card.sha256)


def read_int8(folder: Path, card: ModelCard) -> bytes | None:
    """As `read_network`, for the integer form; None if the model has none."""
    return _checked(folder / INT8_FILE, card.int8_sha256) if card.int8_sha256 else None


def _checked(path: Path, sha256: str) -> bytes:
    try:
        network = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
    if hashlib.sha256(network).hexdigest() != sha256:
        raise InputError(
            f"{path}: its SHA-256 is not the one in {CARD_FILE}; it is cut off or another model's"
        )
    return network


def _parse(card: Any) -> ModelCard:
    if not 1 <= _field(card, "version", int) <= CARD_VERSION:
        raise ValueError(f"version {card['version']} is unknown; this release reads 1 to {CARD_VERSION}")
    shape, decoder = _field(card, "input", dict), _field(card, "decoder", dict)
    size = (_field(shape, "width", int), _field(shape, "height", int))
    if not all(0 < side <= MAX_INPUT_SIDE for side in size):
        raise ValueError(f'"width" and "height" must be 1 to {MAX_INPUT_SIDE}')
    if _field(shape, "normalisation", str) not in NORMALISATIONS:
        raise ValueError(f'"normalisation" must be one of {", ".join(NORMALISATIONS)}')
    horizon = shape.get("horizon")
    if horizon is not None and not (type(horizon) is float and 0.1 <= horizon <= 0.9):
        raise ValueError('"horizon" must be from 0.1 to 0.9')
    options = {key: value for key, value in decoder.items() if key != "name"}
    for key, value in options.items():
        if not (isinstance(value, str) or all(map(_is_number, value if type(value) is list else [value]))):
            raise ValueError(f'the decoder\'s "{key}" must be a finite number, a list of them or a word')
    return ModelCard(
        name=_field(card, "name", str),
        size=size,
        normalisation=shape["normalisation"],
        decoder=_field(decoder, "name", str),
        options=options,
        sha256=_field(card, "sha256", str),
        kind=_field(card, "kind", str),
        description=_field(card, "description", str),
        origin=_field(card, "origin", dict),
        int8_sha256=_field(card, "int8_sha256", str) if "int8_sha256" in card else "",
        horizon=horizon,
        **_feeding(shape),
    )


def _feeding(shape: dict[str, Any]) -> dict[str, Any]:
    """The fields that version 2 added to "input"."""
    top, letterbox = shape.get("top", 0.0), shape.get("letterbox", False)
    if type(top) not in (int, float) or not 0 <= top <= MAX_TOP:
        raise ValueError(f'"top" must be from 0 to {MAX_TOP}')
    if type(letterbox) is not bool:
        raise ValueError('"letterbox" must be true or false')
    if shape.get("channels", "rgb") not in CHANNEL_ORDERS:
        raise ValueError(f'"channels" must be {" or ".join(CHANNEL_ORDERS)}')
    fields = {"top": float(top), "letterbox": letterbox, "channels": shape.get("channels", "rgb")}
    for key, least in (("mean", -MAX_LEVEL), ("deviation", 1 / MAX_LEVEL)):
        levels = shape.get(key)
        if shape["normalisation"] != "fixed":
            if levels is not None:
                raise ValueError(f'"{key}" needs the "normalisation" fixed')
        elif type(levels) is list and len(levels) == 3 and all(_is_level(each, least) for each in levels):
            fields[key] = tuple(map(float, levels))
        else:
            raise ValueError(f'"{key}" must be three numbers from {least:g} to {MAX_LEVEL}')
    return fields


def _is_level(value: Any, least: float) -> bool:
    return type(value) in (int, float) and least <= value <= MAX_LEVEL


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _field(block: Any, key: str, kind: type) -> Any:
    if not isinstance(block, dict) or type(block.get(key)) is not kind:
        wanted = {int: "a whole number", str: "text", dict: "an object"}[kind]
        raise ValueError(f'"{key}" is missing or is not {wanted}')
    return block[key]
