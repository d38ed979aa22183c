"""Which changes a training frame goes through, and how often."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lane_perception.arrays import Image
from training.data import clutter, lighting, street_wear
from training.data.props import Props, add_traffic
from training.data.roadless import without_road
from training.data.scene import Scene
from training.data.viewpoint import Viewpoint, random_viewpoint, seen_from


@dataclass(frozen=True)
class Augmentation:
    viewpoint: float
    """Strength, 0 to 1."""
    clutter: float
    """Scales the chance of each object; `light` does so for each change of light and sensor."""
    light: float
    night: float
    """The share of frames that are darkened to headlights."""
    no_road: float
    """The share of frames that are replaced by a picture without a road."""
    streets: float = 0.0
    """Scales the chance of worn paint, kerbs, rails and a wet road."""


AUGMENTATIONS = {
    "none": Augmentation(viewpoint=0.0, clutter=0.0, light=0.0, night=0.0, no_road=0.0),
    "mild": Augmentation(viewpoint=0.4, clutter=0.3, light=0.5, night=0.0, no_road=0.01),
    "any_camera": Augmentation(viewpoint=1.0, clutter=1.0, light=1.0, night=0.1, no_road=0.06),
    "streets": Augmentation(viewpoint=1.0, clutter=1.0, light=1.0, night=0.1, no_road=0.03, streets=1.0),
}


def augment(
    rng: np.random.Generator,
    scene: Scene,
    other: Scene,
    plan: Augmentation,
    size: tuple[int, int],
    props: Props | None = None,
) -> Scene:
    """A new scene of (width, height) `size`. `other` lends its sky and its textures."""
    if rng.random() < plan.no_road:
        scene = Scene(without_road(rng, scene, size), (), (size[0] / 2, size[1] / 2))
    else:
        # A share of the frames stays close to its own camera, whose labels are the most exact.
        strength = plan.viewpoint * (1.0 if rng.random() < 0.65 else 0.25)
        view = random_viewpoint(rng, scene, strength) if strength else Viewpoint()
        scene, last_row = seen_from(scene, view, size)
        scene = _cluttered(rng, scene, other, plan, last_row, props or Props())
    return replace(scene, image=_relit(rng, scene, other.image, plan))


def _cluttered(
    rng: np.random.Generator, scene: Scene, other: Scene, plan: Augmentation, last_row: float, props: Props
) -> Scene:
    height, amount = scene.size[1], plan.clutter
    if rng.random() < 0.3 * amount:
        clutter.paste_sky(scene, other)
    if rng.random() < 0.3 * amount:
        clutter.add_seam(rng, scene)
    if rng.random() < 0.25 * amount and not scene.own_only:
        clutter.repaint(rng, scene)
    if rng.random() < 0.08 * amount:
        clutter.add_median(rng, scene)
    if rng.random() < 0.12 * amount:
        clutter.add_arrow(rng, scene)
    if plan.streets and rng.random() < 0.25 * plan.streets:
        street_wear.wear_paint(rng, scene)
    if plan.streets and rng.random() < 0.25 * plan.streets:
        street_wear.add_kerb(rng, scene)
    if not props.vehicles:
        for _ in range(rng.poisson(0.3 * amount)):
            clutter.add_vehicle(rng, scene, other.image)
    elif rng.random() < 0.35 * amount:
        add_traffic(rng, scene, props.vehicles)
    if rng.random() < 0.15 * amount:
        last_row = min(last_row, height * rng.uniform(0.7, 0.95))
    if plan.streets and rng.random() < 0.12 * plan.streets:  # a dashboard, which leaves a strip of road
        last_row = min(last_row, height - (height - scene.vanishing[1]) * rng.uniform(0.3, 0.6))
    if last_row < 0.97 * height:
        real = None
        if props.bonnets and rng.random() < 0.6:
            real = props.bonnets[int(rng.integers(len(props.bonnets)))]
        scene = clutter.add_bonnet(rng, scene, last_row, real)
    if rng.random() < 0.04 * amount:
        clutter.add_wiper(rng, scene)
    return scene


def _relit(rng: np.random.Generator, scene: Scene, other: Image, plan: Augmentation) -> Image:
    image = scene.image
    night = rng.random() < plan.night
    if rng.random() < 0.25 * plan.light:
        image = lighting.toned_like(rng, image, other)
    if rng.random() < 0.3 * plan.light:
        image = lighting.shadows(rng, image)
    if rng.random() < 0.1 * plan.light:
        image = lighting.reflection(rng, image, other)
    if rng.random() < 0.7 * plan.light:
        image = lighting.recoloured(rng, image)
    if night:
        image = lighting.headlights(rng, image, scene.vanishing)
    if plan.streets and rng.random() < (0.4 if night or image[::8, ::8].mean() < 50 else 0.02) * plan.streets:
        image = street_wear.wet_streaks(rng, image, scene.vanishing)
    if rng.random() < (0.6 if night else 0.12 * plan.light):
        image = lighting.glare(rng, image)
    if rng.random() < 0.25 * plan.light:
        image = lighting.softened(rng, image)
    if night or rng.random() < 0.25 * plan.light:
        image = lighting.sensor_noise(rng, image, rng.uniform(0.5, 5.0))
    if rng.random() < 0.15 * plan.light:
        image = lighting.compressed(image, int(rng.integers(12, 80)))
    if rng.random() < (0.3 if night else 0.03 * plan.light):
        image = lighting.toned_like(rng, image, None)
    return image
