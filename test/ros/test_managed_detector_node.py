import pytest

pytest.importorskip("rclpy")

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.parameter import Parameter

from lane_perception.ros.managed_detector_node import ManagedDetectorNode


def change(graph, label):
    changed = graph.call(ChangeState, "detector_node/change_state", transition=Transition(label=label))
    return changed.success, graph.call(GetState, "detector_node/get_state").current_state.label


def test_it_listens_to_the_camera_only_while_it_is_active(graph, new_rig, drift):
    rig = new_rig(graph, node_class=ManagedDetectorNode)
    rig.report(message="unconfigured")
    for _ in range(2):
        assert change(graph, "configure") == (True, "inactive")
        for _ in range(2):
            graph.until(lambda: rig.reports[-1]["message"] == "inactive")
            graph.until(lambda: not rig.camera.get_subscription_count())
            assert change(graph, "activate") == (True, "active")
            graph.until(rig.camera.get_subscription_count)
            assert len(rig.drive(drift[:1])) == 1
            assert change(graph, "deactivate") == (True, "inactive")
        assert change(graph, "cleanup") == (True, "unconfigured")
    assert change(graph, "shutdown") == (True, "finalized")


def test_a_failed_configuration_is_named_and_can_be_mended(graph, new_rig, capfd):
    node = new_rig(graph, node_class=ManagedDetectorNode, model="absent").node
    assert change(graph, "configure") == (False, "unconfigured")
    assert "Traceback" not in (log := capfd.readouterr().err) and "[ERROR]" in log and "absent" in log
    assert node.set_parameters([Parameter("model", value="tracer")])[0].successful
    assert change(graph, "configure") == (True, "inactive")
    assert "unconfigured" in node.set_parameters([Parameter("model", value="other")])[0].reason
