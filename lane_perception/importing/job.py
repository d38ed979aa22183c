"""From an ONNX file to a card and the network that goes with it."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lane_perception.detection.detector import LineFinder
from lane_perception.detection.preprocess import resize
from lane_perception.errors import InputError
from lane_perception.importing import schema, trial
from lane_perception.importing.families import FAMILIES
from lane_perception.importing.mask_families import Mask, mask_recipe, masks_in
from lane_perception.importing.network import THREADS, Network, listed, times
from lane_perception.importing.recipe import IMAGENET, RAW, UNIT, Evidence, Feeding, Output, Recipe
from lane_perception.inference.backend import open_backend
from lane_perception.inference.card import ModelCard
from lane_perception.inference.interface import BackendError

USUAL_FEEDINGS = (
    IMAGENET,
    UNIT,
    Feeding("rgb", (127.5, 127.5, 127.5), (127.5, 127.5, 127.5)),
    Feeding("bgr", (103.939, 116.779, 123.68), RAW.deviation),
    RAW,
)
_CLEARLY_BETTER = 0.1


@dataclass(frozen=True)
class Wishes:
    """What the user says of a network. What is None is left to its family."""

    family: str | None = None
    trained_on: str | None = None
    size: tuple[int, int] | None = None
    channels: str | None = None
    mean: tuple[float, ...] | None = None
    deviation: tuple[float, ...] | None = None
    top: float | None = None
    letterbox: bool | None = None
    output: str | None = None
    classes: tuple[int, ...] = ()

    def for_card(self) -> dict[str, Any]:
        fields = (*Feeding._fields, "top", "letterbox")
        return {field: getattr(self, field) for field in fields if getattr(self, field) is not None}


class Imported(NamedTuple):
    card: ModelCard
    network: bytes
    finder: LineFinder
    """The two at work."""


def import_network(path: Path, wishes: Wishes) -> Imported:
    job = _Job(Network(path), wishes)
    family, size, recipe = job.recognise()
    if family == "mask":
        recipe = job.best_mask(size)
    elif wishes.output or wishes.classes:
        raise InputError(f"{path}: is read as {family}, and --output and --classes are for --as mask")
    job.network.close()
    job.network.graph.prune(recipe.picks)
    network = job.network.graph.rewritten(size, recipe.picks)
    card = replace(
        job.card(size, recipe),
        name=family,
        description=f"{FAMILIES[family].title}, imported from {path.name}",
        sha256=hashlib.sha256(network).hexdigest(),
        origin={"imported": path.name, "family": family, "trained_on": recipe.trained_on or "not stated"},
    )
    del job  # its copy of the weights may be a gigabyte
    return Imported(card, network, LineFinder(card, open_backend(network, "cpu", THREADS, str(path)).run))


class _Job:
    def __init__(self, network: Network, wishes: Wishes) -> None:
        self.network, self._wishes, self._graph = network, wishes, network.graph

    def card(self, size: tuple[int, int], recipe: Recipe) -> ModelCard:
        takes_bytes = self._graph.picture and self._graph.picture.element == schema.UINT8
        feeding = RAW._replace(channels=recipe.feeding.channels) if takes_bytes else recipe.feeding
        card = ModelCard("", size, "fixed", recipe.decoder, recipe.options, **feeding._asdict())
        # A top crop of the user's own puts the horizon where they want it.
        horizon = recipe.horizon if self._wishes.top is None else None
        card = replace(card, top=round(recipe.top, 5), letterbox=recipe.letterbox, horizon=horizon)
        return replace(card, **self._wishes.for_card())

    def recognise(self) -> tuple[str, tuple[int, int], Recipe]:
        """The family, the input's size and the recipe."""
        named = self._wishes.family
        if self._graph.picture is None:
            inputs = listed([(port.name, port.shape) for port in self._graph.inputs])
            found = listed([(port.name, port.shape) for port in self._graph.outputs])
            raise self._mismatch(f"{found}; and it takes {inputs}, not one colour picture 1x3xHxW")
        evidence = self._evidence(named)
        guess = self._guess(evidence)
        family = named or guess
        if family and not named and evidence.size != self._sizes(family)[0]:
            evidence = self._evidence(family)
        # Any segmentation may be read as a plain mask, but nothing else as another family.
        recipe = self._recipe(family, evidence) if family else None
        if family and recipe and (guess in (family, "mask", None) or self._is_mask(family, guess, evidence)):
            return family, evidence.size, recipe
        found = listed([(out.name, out.values.shape) for out in evidence.outputs])
        raise self._mismatch(found + (f", which would fit --as {guess}" if guess and guess != named else ""))

    def best_mask(self, size: tuple[int, int]) -> Recipe:
        """The output and the levels, of those that the user has left open, that best find a known lane."""
        best: tuple[float, Recipe] | None = None
        cards = {feeding: self.card(size, Recipe((), "", {}, feeding)) for feeding in USUAL_FEEDINGS}
        for index, (feeding, card) in enumerate(cards.items()):
            if card in list(cards.values())[:index]:
                continue
            outputs = self.network.outputs(card)
            for mask in self._masks(outputs):
                recipe = replace(mask_recipe(mask, outputs, self._wishes.classes), feeding=feeding)
                given = {out.name: out.values.reshape(1, -1) for out in outputs}
                read = [mask.maps[None], *(given[pick.name] for pick in recipe.picks[1:])]
                finder = LineFinder(self.card(size, recipe), lambda _, read=read: read)  # type: ignore[misc]
                merit = trial.merit(finder.detect(trial.road()[0]).lines)
                if best is None or merit > best[0] + _CLEARLY_BETTER:
                    best = merit, recipe
        assert best
        return best[1]

    def _masks(self, outputs: list[Output]) -> list[Mask]:
        masks, wanted = masks_in(outputs), self._wishes.output
        chosen = [
            mask for mask in masks if wanted is None or mask.output.name == wanted.encode(errors="replace")
        ]
        if not chosen:
            known = listed([(mask.output.name, mask.output.values.shape) for mask in masks])
            raise InputError(f"{self.network.path}: has no mask called {wanted!r}, only {known}")
        return chosen

    def _sizes(self, family: str | None) -> list[tuple[int, int]]:
        wanted = self._wishes.size
        if wanted and (fixed := self._graph.size(wanted)) != wanted:
            raise InputError(
                f"{self.network.path}: its input is fixed at {times(fixed)}, not {times(wanted)}"
            )
        usual = [size for name in (family, "mask", *FAMILIES) if name for size in FAMILIES[name].sizes]
        return list(dict.fromkeys(map(self._graph.size, [wanted] if wanted else usual)))

    def _evidence(self, family: str | None) -> Evidence:
        """At the first size that runs: an export may leave sides open that its layers do fix."""
        sizes, failures = self._sizes(family), []
        feeding = UNIT if family == "twinlitenet" else IMAGENET
        for size in sizes:
            try:
                outputs = self.network.outputs(self.card(size, Recipe((), "", {}, feeding)))
            except BackendError as error:
                failures.append(str(error))
            else:
                return Evidence(outputs, size, self._wishes.trained_on, self.network.path.name)
        raise InputError(failures[0] + ("; if it needs another input size, give --size" if sizes[1:] else ""))

    def _recipe(self, family: str, evidence: Evidence) -> Recipe | None:
        if family == "mask" and _gives_pictures(evidence):
            return None
        try:
            return FAMILIES[family].recipe(evidence)
        except InputError as error:
            raise InputError(f"{self.network.path}: as {family}, {error}") from error

    def _guess(self, evidence: Evidence) -> str | None:
        # A data set that the user names must not stand in the way of telling the family.
        lenient = evidence._replace(trained_on="culane")
        return next((family for family in FAMILIES if self._recipe(family, lenient)), None)

    def _is_mask(self, family: str, guess: str | None, evidence: Evidence) -> bool:
        guessed = guess and self._recipe(guess, evidence._replace(trained_on="culane"))
        return family == "mask" and bool(guessed and guessed.decoder == "masks")

    def _mismatch(self, found: str) -> InputError:
        named = self._wishes.family
        if named:
            expected = f"for {named} the outputs {FAMILIES[named].expected}"
        else:
            expected = (
                f"the outputs of a lane detector ({', '.join(FAMILIES)}), such as {FAMILIES['mask'].expected}"
            )
        return InputError(f"{self.network.path}: expected {expected}, but found {found}")


def _gives_pictures(evidence: Evidence) -> bool:
    """Whether its only mask is the picture again, as from a network that deblurs or enlarges."""
    masks = masks_in(evidence.outputs)
    if len(masks) != 1 or len(masks[0].maps) != 3:
        return False
    given = masks[0].maps.mean(0)
    shown = resize(trial.road()[0], (given.shape[1], given.shape[0])).mean(2)
    return bool(given.std() > 0 and np.corrcoef(given.ravel(), shown.ravel())[0, 1] > 0.9)
