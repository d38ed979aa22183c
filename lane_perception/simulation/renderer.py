"""Draws a world as a camera sees it: backdrop, ground, standing things, bonnet."""

from __future__ import annotations

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.geometry.camera import Intrinsics
from lane_perception.simulation.bonnet import Bonnet
from lane_perception.simulation.chance import shade
from lane_perception.simulation.layout import PERIOD
from lane_perception.simulation.ripmap import HALF_WIDTH
from lane_perception.simulation.sites import RAMPS, courses, sites_between
from lane_perception.simulation.sky import sample_backdrop
from lane_perception.simulation.stretches import Stretches
from lane_perception.simulation.view import STRIDE, View, ray_grid
from lane_perception.simulation.wet import add_streaks
from lane_perception.simulation.world import World

_CLIP = 0.8
"""Metres ahead of the camera at which standing things are cut off."""
_FAINTEST_HAZE = 0.02
_LINE_REACH, _LINE_TURN = 80.0, 0.7
"""Labelled lines end after so many metres, or so many radians of a bend."""
_LINE_STEPS = np.geomspace(0.008, 1, 120)
_SHORTEST_LINE = 0.03
"""As a share of the image's height."""
_OWN_GROUND = 7.0
"""Metres to each side that a background never covers: its own lane lines would show there, unlabelled."""
_LAMP = 120
"""What glows less brightly than this throws no streak."""


class Renderer:
    def __init__(self, world: World, lens: Intrinsics, bonnet: Bonnet | None = None) -> None:
        self.world, self._bonnet = world, bonnet
        self._size = np.array([lens.width, lens.height])
        self._rays = ray_grid(lens)

    def render(self, view: View, time: float = 0.0, background: Image | None = None) -> Image:
        """`time`, in seconds, moves the traffic. A `background` replaces the sky and the far roadside."""
        image = cv2.cvtColor(self._landscape(view)[:, STRIDE : STRIDE + self._size[0]], cv2.COLOR_BGRA2BGR)
        if background is not None:
            image = _blend(image, background, self._foreground(view))
        self._draw_faces(image, view, time)
        if self._bonnet is not None:
            self._bonnet.draw(image)
        return image

    def lines(self, view: View) -> list[Array]:
        """The middles of the own lane's markings and of the next on each side, from left to right.

        Each is (n, 2) pixels, near end first, through dashes and behind traffic. It ends at the frame's
        edge, at the bonnet, where the paint ends, or where it turns level. What follows a junction
        is a line of its own, and so are a ramp's lines.
        """
        road, pose, gap = self.world.road, view.pose, self.world.gap
        if not road.painted:
            return []
        lane = road.lane_at(pose.d)
        far = min(_LINE_REACH, view.reach, _LINE_TURN / max(abs(pose.curvature), 1e-6))
        s = pose.s + view.camera.mount.x + far * _LINE_STEPS
        sites = sites_between(self.world.sites, s[0], s[-1])
        markings = road.markings[max(lane - 1, 0) : lane + 3][::-1]
        d = np.array([course for marking in markings for course in courses(road, sites, marking, s)])
        d[np.abs(d) > HALF_WIDTH] = np.nan
        lines = []
        for pixels in view.project(np.stack(np.broadcast_arrays(s, d, 0.0), axis=-1)):
            seen = ((pixels >= 0) & (pixels <= self._size - 1)).all(axis=1) & ~((gap[0] < s) & (s < gap[1]))
            seen[:-1] &= np.diff(pixels[:, 1]) < 0
            if self._bonnet is not None:
                seen &= ~self._bonnet.hides(pixels)
            runs = np.flatnonzero(np.diff(np.r_[False, seen, False])).reshape(-1, 2)
            for first, end in runs if sites else runs[:1]:
                if pixels[first, 1] - pixels[end - 1, 1] > _SHORTEST_LINE * self._size[1]:
                    lines.append(pixels[first:end])
        return lines

    def _landscape(self, view: View) -> Array:
        """Ground and backdrop in BGRA, as wide as the ray grid."""
        world, pose = self.world, view.pose
        forward, left, slope = view.bearings(self._rays)
        height, width = len(slope), slope.shape[1] * STRIDE
        cover = np.clip(0.5 - slope * view.camera.intrinsics.fy, 0, 1)
        top = int(np.argmax(np.append(cover.any(axis=1), True)))
        image = np.empty((height, width, 4), np.uint8)
        sky = int(np.argmax(np.append(cover.all(axis=1), True)))
        if sky:
            azimuth = np.arctan2(left[:sky], forward[:sky]) + float(pose.heading + pose.bearing)
            image[:sky] = sample_backdrop(world.backdrop, azimuth, slope[:sky], (width, sky))
        if top < height:
            ranges = view.ranges(slope[top:])
            ground = self._ground(view, forward[top:] * ranges, left[top:] * ranges, width)
            self._add_haze(ground, ranges)
            if sky > top:
                ground[: sky - top] = _blend(ground[: sky - top], image[top:sky], cover[top:sky])
            image[top:] = ground
        return image

    def _foreground(self, view: View) -> Array:
        """For each pixel, from 0 to 1, how much of it is the road, its ramps or the ground close by."""
        road, mount = self.world.road, view.camera.mount
        forward, left, slope = view.bearings(self._rays)
        ranges = view.ranges(slope)
        _, d = view.pose.to_road(forward * ranges + float(mount.x), left * ranges + float(mount.y))
        right = min(road.right_edge - 1, view.pose.d - _OWN_GROUND)
        leftmost = max(road.left_edge + 1, view.pose.d + _OWN_GROUND)
        for sign in (site.sign for site in self.world.sites if site.kind in RAMPS):
            right, leftmost = (right, HALF_WIDTH) if sign > 0 else (-HALF_WIDTH, leftmost)
        size = slope.shape[1] * STRIDE, len(slope)
        near = np.clip(cv2.resize(np.minimum(d - right, leftmost - d), size) + 1, 0, 1)
        ground = cv2.resize(np.clip(-slope * view.camera.intrinsics.fy / 3, 0, 1), size)
        return (near * ground)[:, STRIDE : STRIDE + self._size[0]]

    def _ground(self, view: View, x: Array, y: Array, width: int) -> Array:
        """`x` and `y` are metres from the camera's foot."""
        world, mount = self.world, view.camera.mount
        x, y = x + float(mount.x), y + float(mount.y)
        ahead, d = view.pose.to_road(x, y)
        s = ahead + float(view.pose.s % PERIOD)
        ground = world.ground.sample(s, d, width)
        if world.stretches is not None:
            _lay_stretches(ground, world.stretches, int(view.pose.s // PERIOD), s, d)
        if world.unpainted is not None:
            within = (ahead > world.gap[0] - view.pose.s) & (ahead < world.gap[1] - view.pose.s)
            if within.any():
                ground = _blend(world.unpainted.sample(s, d, width), ground, within.astype(np.float32))
        if world.darkness:
            shade(ground, _headlights(x, y, world.darkness))
        return ground

    def _add_haze(self, ground: Array, ranges: Array) -> None:
        hazy = ranges.max(axis=1) > _FAINTEST_HAZE * self.world.visibility
        rows = int(np.argmin(np.append(hazy, False)))
        if rows:
            air = cv2.repeat(np.append(self.world.air, 0).astype(np.uint8)[None, None], rows, ground.shape[1])
            clear = np.minimum(np.exp(_FAINTEST_HAZE - ranges[:rows] / float(self.world.visibility)), 1)
            ground[:rows] = _blend(ground[:rows], air, clear)

    def _draw_faces(self, image: Image, view: View, time: float) -> None:
        world, faces, pose = self.world, self.world.faces, view.pose
        eye = pose.s + view.camera.mount.x
        behind = 12.0  # a thing's anchor may have passed the camera while the rest is still in view
        ahead = (faces.anchors[:, 0] + faces.speeds * time - eye + behind) % PERIOD - behind
        corners = faces.corners.copy()
        corners[..., 0] += (eye + ahead - faces.anchors[:, 0])[:, None]
        shown = (corners[..., 0].max(axis=1) > eye + _CLIP) & (ahead < view.reach)
        if world.sites:
            shown &= ~self._in_the_way(corners, eye)
        order = np.argsort(-ahead - 8 * np.abs(faces.anchors[:, 1] - pose.d), kind="stable")
        order = order[shown[order]]
        corners = corners[order]
        corners[..., 0] = np.maximum(corners[..., 0], eye + _CLIP)
        pixels = view.project(corners)
        low, high = pixels.min(axis=1), pixels.max(axis=1)
        # Comparisons with NaN fail, which drops the faces that the lens cannot map.
        keep = ((high > 0) & (low < self._size)).all(axis=1) & ((high - low).min(axis=1) > 0.5)
        order, pixels, corners = order[keep], pixels[keep], corners[keep]

        colours, distance = faces.colours[order], np.maximum(ahead[order], 0)
        if world.darkness:
            light = _headlights(distance, faces.anchors[order, 1] - pose.d, world.darkness)
            colours = colours * np.where(faces.glowing[order], 1, 0.6 * light)[:, None]
        colours = world.air + (colours - world.air) * np.exp(-distance / world.visibility)[:, None]
        if world.wet:
            lamps = faces.glowing[order] & (colours.max(axis=1) > _LAMP)
            add_streaks(image, view, corners[lamps], colours[lamps], world.wet * (0.2 + world.darkness))
        polygons = (np.clip(pixels, -3e4, 3e4) * 16).astype(np.int32)
        for polygon, colour in zip(polygons, colours.tolist(), strict=True):
            cv2.fillConvexPoly(image, polygon, colour, cv2.LINE_AA, 4)

    def _in_the_way(self, corners: Array, eye: float) -> Array:
        """Which faces belong to something by the road that would stand on a side road or a ramp."""
        road, faces = self.world.road, self.world.faces
        _, thing = np.unique(faces.anchors @ (1, np.pi), return_inverse=True)
        near, far = corners[..., 0].min(axis=1), corners[..., 0].max(axis=1)
        blocked = np.zeros(len(corners), bool)
        for site in sites_between(self.world.sites, eye - PERIOD, eye + PERIOD):
            for sign in site.open_sides:
                beyond = sign * (faces.anchors[:, 1] - road.markings[-1 if sign > 0 else 0].d) > 0
                blocked |= beyond & (far > site.start) & (near < site.end)
        return np.isin(thing, thing[blocked])


def _lay_stretches(ground: Array, stretches: Stretches, period: int, s: Array, d: Array) -> None:
    """Draw the sites over the plain `ground`. `s` counts from the start of the period of that number."""
    width = ground.shape[1]
    for index in range(int(s.min() // PERIOD), int(s.max() // PERIOD) + 1):
        within = (s >= index * PERIOD) & (s < (index + 1) * PERIOD)
        rows = np.flatnonzero(within.any(axis=1))
        if len(rows) and (stretch := stretches.ground(period + index)):
            band = slice(max(rows[0] - 1, 0), rows[-1] + 2)
            site = stretch.sample(s[band], d[band], width)
            ground[band] = _blend(site, ground[band], within[band])


def _headlights(x: Array, y: Array, darkness: float) -> Array:
    """Brightness at night, relative to the day's, of what lies `x` ahead and `y` aside."""
    beam = np.exp(-((y / (1.6 + 0.22 * np.abs(x))) ** 2)) / (1 + (x / 24) ** 2)
    return 1 - float(darkness) * (1 - beam)


def _blend(front: Array, back: Array, opacity: Array) -> Array:
    opacity = cv2.resize(opacity.astype(np.float32, copy=False), front.shape[1::-1])
    return cv2.blendLinear(front, back, opacity, 1 - opacity)
