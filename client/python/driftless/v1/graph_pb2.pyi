from driftless.v1 import geometry_pb2 as _geometry_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
EDGE_KIND_FIX: EdgeKind
EDGE_KIND_LANDMARK: EdgeKind
EDGE_KIND_MOTION: EdgeKind
EDGE_KIND_ROAD: EdgeKind
EDGE_KIND_SCAN_MATCH: EdgeKind
EDGE_KIND_SIGHTING: EdgeKind
EDGE_KIND_SUMMARY: EdgeKind
EDGE_KIND_UNSPECIFIED: EdgeKind

class GraphEdge(_message.Message):
    __slots__ = ["from_id", "information", "kind", "measured", "to_id"]
    FROM_ID_FIELD_NUMBER: _ClassVar[int]
    INFORMATION_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    MEASURED_FIELD_NUMBER: _ClassVar[int]
    TO_ID_FIELD_NUMBER: _ClassVar[int]
    from_id: int
    information: _geometry_pb2.PoseCovariance
    kind: EdgeKind
    measured: _geometry_pb2.Pose2
    to_id: int
    def __init__(self, kind: _Optional[_Union[EdgeKind, str]] = ..., from_id: _Optional[int] = ..., to_id: _Optional[int] = ..., measured: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., information: _Optional[_Union[_geometry_pb2.PoseCovariance, _Mapping]] = ...) -> None: ...

class GraphVertex(_message.Message):
    __slots__ = ["id", "pose", "session_id", "uncorrected"]
    ID_FIELD_NUMBER: _ClassVar[int]
    POSE_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    UNCORRECTED_FIELD_NUMBER: _ClassVar[int]
    id: int
    pose: _geometry_pb2.Pose2
    session_id: int
    uncorrected: _geometry_pb2.Pose2
    def __init__(self, id: _Optional[int] = ..., pose: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., session_id: _Optional[int] = ..., uncorrected: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ...) -> None: ...

class EdgeKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
