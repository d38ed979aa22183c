"""Model folders and the back ends that run them."""

import os

# ONNX Runtime uploads usage data unless this is set before it is first imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
