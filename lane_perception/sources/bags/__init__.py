"""ROS 1 and ROS 2 bags, read and written with no ROS installed."""

from lane_perception.aliases import lazy_names

__getattr__ = lazy_names(__name__, {"BagSource": "source"})
