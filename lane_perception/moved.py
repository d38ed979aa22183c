"""Where the modules of release 0.1.0 are now. Their old paths still import."""

MOVED = {
    "atomic": "files.atomic",
    "camera_file": "files.camera_file",
    "cli.ending": "console.ending",
    "cli.options": "console.options",
    "cli.outputs": "console.outputs",
    "detection.lines": "geometry.lines",
    "enhancement.stage": "sight",
    "parameter_file": "files.parameter_file",
    "road.camera": "geometry.camera",
    "road.clock": "clock",
    "sources.bag_layout": "sources.bags.layout",
    "sources.bag_salvage": "sources.bags.salvage",
    "sources.bag_storage": "sources.bags.storage",
    "sources.bag_topics": "sources.bags.topics",
    "sources.bag_writer": "sources.bags.writer",
    "text": "files.text",
    "yaml_file": "files.yaml_file",
}
