"""Other vehicles."""

from __future__ import annotations

from numpy.random import Generator

from lane_perception.simulation.chance import near, pick
from lane_perception.simulation.shapes import Builder

_PAINTS = (
    (225, 225, 225),
    (215, 215, 215),
    (165, 162, 160),
    (90, 88, 85),
    (35, 32, 30),
    (35, 32, 30),
    (40, 40, 160),
    (130, 70, 40),
    (50, 170, 210),
)
_BLACK = (20, 19, 18)
# Length, half width, height of the waist and of the roof: two cars, a van, a bus or lorry.
_BODIES = ((4.4, 0.88, 0.95, 1.42), (4.6, 0.92, 1.1, 1.7), (5.2, 0.98, 1.3, 2.2), (10.0, 1.22, 1.8, 3.3))


def add_vehicle(rng: Generator, builder: Builder, s: float, d: float, side: int, speed: float = 0.0) -> None:
    """A vehicle whose rear is at `s`. `side` is 1 if it is to the left of the camera and -1 otherwise."""
    length, half, waist, roof = _BODIES[pick(rng, (0, 0, 0, 1, 1, 2, 3))]
    paint, glass = near(rng, pick(rng, _PAINTS), 0.12), near(rng, (60, 52, 45), 0.5)
    front, flank, across = s + length, d - side * half, (d - half, d + half)
    boxy = roof > 2
    cabin, taper = ((s, front - 0.5), 0.04) if boxy else ((s + 0.5, front - 1.4), 0.2)
    builder.begin(s, d, speed)
    builder.level((s - 0.3, front), (d - half - 0.1, d + half + 0.1), 0, near(rng, (30, 28, 26), 0.4))
    builder.flanking((s, front), flank, (0.25, waist), paint * 0.8)
    builder.flanking((s, front), flank, (0.5, 0.56), paint * rng.uniform(0.4, 1.1))
    for axle in (s + 0.9, front - 0.9):
        builder.flanking((axle - 0.34, axle + 0.34), flank, (0, 0.62), _BLACK)
        builder.flanking((axle - 0.16, axle + 0.16), flank, (0.16, 0.46), (130, 130, 130))
    builder.level((s, front), across, waist, paint)
    builder.level(cabin, (d - half + taper, d + half - taper), roof, paint)
    for inset, colour in ((0.0, paint * 0.85), (0.15, glass)):
        start, end, low, high = cabin[0] + inset, cabin[1] - inset, waist + inset / 3, roof - inset / 2
        upper = flank + side * taper
        builder.add([start, flank, low, end, flank, low, end, upper, high, start, upper, high], colour)
    builder.facing(cabin[0], across, (waist, roof), paint * 0.9, taper=taper)
    if not boxy or rng.random() < 0.5:
        window = (d - half + 0.15, d + half - 0.15)
        builder.facing(cabin[0], window, (waist + 0.08, roof - 0.1), glass, taper=taper * 0.7)
    builder.facing(s, across, (0.28, waist), paint * 0.9, taper=0.03)
    builder.facing(s, across, (0.25, 0.45), paint * rng.uniform(0.2, 0.8))
    builder.facing(s, (d - 0.24, d + 0.24), (0.52, 0.66), pick(rng, ((215, 215, 215), (150, 70, 30))))
    lamp = pick(rng, ((35, 35, 170), (35, 35, 170), (70, 70, 250), (235, 245, 250)))
    for corner in (d - half + 0.2, d + half - 0.2):
        builder.facing(s, (corner - 0.13, corner + 0.13), (0, 0.27), _BLACK)
        builder.facing(s, (corner - 0.17, corner + 0.17), (0.72, 0.88), lamp, glowing=True)
