import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import yaml

import lane_perception
from lane_perception.ros.options import DEFAULT_FRAME, NODE_OPTIONS

REPOSITORY = Path(__file__).parents[2]


def test_the_manifest_has_the_package_version():
    assert ElementTree.parse(REPOSITORY / "package.xml").findtext("version") == lane_perception.__version__


def test_an_installation_gets_every_file_of_the_package_and_nothing_else(tmp_path):
    def files(root, pattern):
        found = (path.relative_to(root) for path in root.glob(pattern) if path.is_file())
        return {
            path for path in found if not any(part.startswith((".", "__pycache__")) for part in path.parts)
        }

    build = [sys.executable, "setup.py", "--quiet", "build_py", "--build-lib", tmp_path]
    subprocess.run(build, cwd=REPOSITORY, check=True, capture_output=True)
    kernels = {path for path in files(REPOSITORY, "lane_perception/**/*") if path.suffix in (".c", ".so")}
    assert files(tmp_path, "**/*") == files(REPOSITORY, "lane_perception/**/*") - kernels


def test_rviz_shows_topics_that_the_nodes_publish_in_the_frame_that_they_use(graph):
    from lane_perception.ros.departure_node import DepartureNode
    from lane_perception.ros.detector_node import DetectorNode

    nodes = [graph.start(DetectorNode, threads=1), graph.start(DepartureNode)]
    published = {each.topic_name: each.msg_type.__name__ for node in nodes for each in node.publishers}
    manager = yaml.safe_load((REPOSITORY / "config" / "lanes.rviz").read_text())["Visualization Manager"]
    shown = {each["Topic"]["Value"]: each["Class"] for each in manager["Displays"] if "Topic" in each}
    assert {"lanes/markers", "lanes/departure_markers", "lanes/overlay"} <= shown.keys()
    for topic, display in shown.items():
        assert display == f"rviz_default_plugins/{published[f'{graph.namespace}/{topic}']}"
    assert manager["Global Options"]["Fixed Frame"] == DEFAULT_FRAME


def test_the_manual_names_every_parameter_that_only_nodes_have():
    manual = (REPOSITORY / "docs" / "nodes.md").read_text()
    assert [option.name for option in NODE_OPTIONS if f"| `{option.name}` |" not in manual] == []
