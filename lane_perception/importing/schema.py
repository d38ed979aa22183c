"""The fields of ONNX's format that importing touches, so that it does not need the package `onnx`.

Protobuf carries every other field along unchanged. The numbers are those of `onnx.proto`.
"""

from __future__ import annotations

from typing import Any

from google.protobuf import descriptor_pb2, message_factory

FLOAT, UINT8, INT64 = 1, 2, 7
ITEM_BYTES = {FLOAT: 4, UINT8: 1, 3: 1, 6: 4, INT64: 8, 9: 1, 10: 2, 11: 8}
"""For each element type that an input may have: also int8, int32, bool, float16 and double."""
INT_ATTRIBUTE, INTS_ATTRIBUTE = 2, 7
EXTERNAL = 1

_PACKAGE = "lane_perception_onnx"
_MESSAGES = {
    "Model": {"ir_version": (1, "int64"), "graph": (7, "Graph")},
    "Graph": {
        "node": (1, "Node[]"),
        "initializer": (5, "Tensor[]"),
        "input": (11, "Value[]"),
        "output": (12, "Value[]"),
        "value_info": (13, "Value[]"),
    },
    "Node": {
        "input": (1, "bytes[]"),
        "output": (2, "bytes[]"),
        "op_type": (4, "bytes"),
        "attribute": (5, "Attribute[]"),
    },
    "Attribute": {
        "name": (1, "bytes"),
        "i": (3, "int64"),
        "t": (5, "Tensor"),
        "g": (6, "Graph"),
        "ints": (8, "int64[]"),
        "type": (20, "int32"),
    },
    "Tensor": {
        "dims": (1, "int64[]"),
        "data_type": (2, "int32"),
        "name": (8, "bytes"),
        "raw_data": (9, "bytes"),
        "external_data": (13, "Entry[]"),
        "data_location": (14, "int32"),
    },
    "Entry": {"key": (1, "bytes"), "value": (2, "bytes")},
    "Value": {"name": (1, "bytes"), "type": (2, "Type")},
    "Type": {"tensor_type": (1, "TensorType")},
    "TensorType": {"elem_type": (1, "int32"), "shape": (2, "Shape")},
    "Shape": {"dim": (1, "Side[]")},
    "Side": {"dim_value": (1, "int64")},
}


def _model_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name=f"{_PACKAGE}.proto", package=_PACKAGE)
    for message, fields in _MESSAGES.items():
        described = file.message_type.add(name=message)
        for name, (number, written) in fields.items():
            kind = written.removesuffix("[]")
            field = described.field.add(name=name, number=number)
            field.label = field.LABEL_OPTIONAL if kind == written else field.LABEL_REPEATED
            if kind in _MESSAGES:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{_PACKAGE}.{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    return message_factory.GetMessages([file])[f"{_PACKAGE}.Model"]


Model = _model_class()
