"""What each middleware needs to carry large images. The launch files read it too, so it imports no rclpy."""

from __future__ import annotations

import os
from pathlib import Path

from lane_perception.ros.options import PROFILE_VARIABLES

PROFILE_FILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
"""Fast DDS reads these from the working directory."""
TRANSPORTS_VARIABLE = "FASTDDS_BUILTIN_TRANSPORTS"
"""Fast DDS ignores it under a profile that has transports of its own, as ours has."""
PROFILE_ADVICE = "start the camera with this package's config/fastdds.xml as its DDS profile"


def may_set_profile() -> bool:
    """Only for Fast DDS, and not over the user's own choices.

    Our UDP transport would also undo ROS_LOCALHOST_ONLY on Humble.
    """
    return _is_fast_dds(os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp") and not (
        any(os.environ.get(name) for name in (*PROFILE_VARIABLES, TRANSPORTS_VARIABLE))
        or any(Path(name).exists() for name in PROFILE_FILES)
        or os.environ.get("ROS_LOCALHOST_ONLY") == "1"
    )


def loss_advice(rmw: str) -> str:
    """What to do about lost images under the middleware of that identifier."""
    if _is_fast_dds(rmw):
        if os.environ.get(TRANSPORTS_VARIABLE):
            return f"add ?sockets_size=8MB to {TRANSPORTS_VARIABLE}, for the camera too"
        return PROFILE_ADVICE
    if "cyclone" in rmw:
        return (
            "run `sysctl -w net.core.rmem_max=16777216`, "
            "and add this package's config/cyclonedds.xml to CYCLONEDDS_URI"
        )
    if "zenoh" in rmw:
        return "set ZENOH_CONFIG_OVERRIDE=transport/shared_memory/enabled=true, for the camera and router too"
    return f"enlarge the buffers of {rmw}, or use the camera's compressed topic"


def discovery_advice(rmw: str) -> str:
    """What to check when no image topic is to be seen."""
    router = ", and is rmw_zenohd running" if "zenoh" in rmw else ""
    return f"is the camera in this ROS_DOMAIN_ID{router}?"


def overridden_transports(rmw: str) -> str | None:
    """A warning, if the user has chosen both our profile and transports that it overrides."""
    ours = any(os.environ.get(name, "").endswith("config/fastdds.xml") for name in PROFILE_VARIABLES)
    if _is_fast_dds(rmw) and ours and os.environ.get(TRANSPORTS_VARIABLE):
        return f"{TRANSPORTS_VARIABLE} has no effect under the profile config/fastdds.xml; unset one of them"
    return None


def _is_fast_dds(rmw: str) -> bool:
    return "fastrtps" in rmw or "fastdds" in rmw
