from driftless.v1 import geometry_pb2 as _geometry_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
REVISION_CAUSE_ALIGNMENT: RevisionCause
REVISION_CAUSE_BACKUP: RevisionCause
REVISION_CAUSE_DROPPED_SESSION: RevisionCause
REVISION_CAUSE_ERASURE: RevisionCause
REVISION_CAUSE_FREEZE: RevisionCause
REVISION_CAUSE_HISTORY: RevisionCause
REVISION_CAUSE_IMPORT: RevisionCause
REVISION_CAUSE_LAYER: RevisionCause
REVISION_CAUSE_MIGRATION: RevisionCause
REVISION_CAUSE_OPERATOR: RevisionCause
REVISION_CAUSE_ROLLBACK: RevisionCause
REVISION_CAUSE_SCHEDULE: RevisionCause
REVISION_CAUSE_UNSPECIFIED: RevisionCause

class ChangeCounts(_message.Message):
    __slots__ = ["added", "changed", "removed"]
    ADDED_FIELD_NUMBER: _ClassVar[int]
    CHANGED_FIELD_NUMBER: _ClassVar[int]
    REMOVED_FIELD_NUMBER: _ClassVar[int]
    added: int
    changed: int
    removed: int
    def __init__(self, added: _Optional[int] = ..., removed: _Optional[int] = ..., changed: _Optional[int] = ...) -> None: ...

class ControlPoint(_message.Message):
    __slots__ = ["lat_lon", "position", "present"]
    LAT_LON_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    PRESENT_FIELD_NUMBER: _ClassVar[int]
    lat_lon: _geometry_pb2.LatLon
    position: _geometry_pb2.Point2
    present: _geometry_pb2.Point2
    def __init__(self, present: _Optional[_Union[_geometry_pb2.Point2, _Mapping]] = ..., position: _Optional[_Union[_geometry_pb2.Point2, _Mapping]] = ..., lat_lon: _Optional[_Union[_geometry_pb2.LatLon, _Mapping]] = ...) -> None: ...

class Revision(_message.Message):
    __slots__ = ["cause", "coordinate_system", "landmark_count", "number", "publish_time", "restored_number", "size_bytes", "submap_count"]
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    COORDINATE_SYSTEM_FIELD_NUMBER: _ClassVar[int]
    LANDMARK_COUNT_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    PUBLISH_TIME_FIELD_NUMBER: _ClassVar[int]
    RESTORED_NUMBER_FIELD_NUMBER: _ClassVar[int]
    SIZE_BYTES_FIELD_NUMBER: _ClassVar[int]
    SUBMAP_COUNT_FIELD_NUMBER: _ClassVar[int]
    cause: RevisionCause
    coordinate_system: str
    landmark_count: int
    number: int
    publish_time: _timestamp_pb2.Timestamp
    restored_number: int
    size_bytes: int
    submap_count: int
    def __init__(self, number: _Optional[int] = ..., publish_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., cause: _Optional[_Union[RevisionCause, str]] = ..., submap_count: _Optional[int] = ..., landmark_count: _Optional[int] = ..., size_bytes: _Optional[int] = ..., coordinate_system: _Optional[str] = ..., restored_number: _Optional[int] = ...) -> None: ...

class RevisionDifference(_message.Message):
    __slots__ = ["landmarks", "largest_bend", "largest_shift", "new_from_old", "roads_changed", "submaps"]
    LANDMARKS_FIELD_NUMBER: _ClassVar[int]
    LARGEST_BEND_FIELD_NUMBER: _ClassVar[int]
    LARGEST_SHIFT_FIELD_NUMBER: _ClassVar[int]
    NEW_FROM_OLD_FIELD_NUMBER: _ClassVar[int]
    ROADS_CHANGED_FIELD_NUMBER: _ClassVar[int]
    SUBMAPS_FIELD_NUMBER: _ClassVar[int]
    landmarks: ChangeCounts
    largest_bend: float
    largest_shift: float
    new_from_old: _geometry_pb2.Pose2
    roads_changed: bool
    submaps: ChangeCounts
    def __init__(self, submaps: _Optional[_Union[ChangeCounts, _Mapping]] = ..., landmarks: _Optional[_Union[ChangeCounts, _Mapping]] = ..., roads_changed: bool = ..., new_from_old: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., largest_shift: _Optional[float] = ..., largest_bend: _Optional[float] = ...) -> None: ...

class RevisionCause(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
