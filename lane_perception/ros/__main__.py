"""`python -m lane_perception.ros NODE [--ros-args ...]` runs a node from a checkout."""

import sys

from lane_perception.ros.executables import NODE_CLASSES, run

if len(sys.argv) < 2 or sys.argv[1] not in NODE_CLASSES:
    sys.exit(f"usage: python -m lane_perception.ros {'|'.join(NODE_CLASSES)} [--ros-args ...]")
sys.exit(run(sys.argv[1]))
