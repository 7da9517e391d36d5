from driftless.v1 import geometry_pb2 as _geometry_pb2
from driftless.v1 import localization_pb2 as _localization_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
ESTIMATOR_DENSE_EKF: Estimator
ESTIMATOR_SPARSE: Estimator
ESTIMATOR_UNSPECIFIED: Estimator

class Area(_message.Message):
    __slots__ = ["corners"]
    CORNERS_FIELD_NUMBER: _ClassVar[int]
    corners: _containers.RepeatedCompositeFieldContainer[_geometry_pb2.Point2]
    def __init__(self, corners: _Optional[_Iterable[_Union[_geometry_pb2.Point2, _Mapping]]] = ...) -> None: ...

class ChangedPlace(_message.Message):
    __slots__ = ["appeared", "area", "last_seen_time", "level", "scan_count", "vanished"]
    APPEARED_FIELD_NUMBER: _ClassVar[int]
    AREA_FIELD_NUMBER: _ClassVar[int]
    LAST_SEEN_TIME_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    SCAN_COUNT_FIELD_NUMBER: _ClassVar[int]
    VANISHED_FIELD_NUMBER: _ClassVar[int]
    appeared: _containers.RepeatedCompositeFieldContainer[_geometry_pb2.Point2]
    area: Area
    last_seen_time: _timestamp_pb2.Timestamp
    level: int
    scan_count: int
    vanished: _containers.RepeatedCompositeFieldContainer[_geometry_pb2.Point2]
    def __init__(self, area: _Optional[_Union[Area, _Mapping]] = ..., appeared: _Optional[_Iterable[_Union[_geometry_pb2.Point2, _Mapping]]] = ..., vanished: _Optional[_Iterable[_Union[_geometry_pb2.Point2, _Mapping]]] = ..., scan_count: _Optional[int] = ..., last_seen_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., level: _Optional[int] = ...) -> None: ...

class LearningScope(_message.Message):
    __slots__ = ["area", "vehicle"]
    AREA_FIELD_NUMBER: _ClassVar[int]
    VEHICLE_FIELD_NUMBER: _ClassVar[int]
    area: Area
    vehicle: str
    def __init__(self, area: _Optional[_Union[Area, _Mapping]] = ..., vehicle: _Optional[str] = ...) -> None: ...

class Map(_message.Message):
    __slots__ = ["coordinates_fixed", "fault", "frozen", "history_bytes", "learning_scope", "levels", "may_administer", "name", "open_session_count", "options", "owner", "revision", "road_length", "session_count", "statistics", "surveyed_landmark_count"]
    COORDINATES_FIXED_FIELD_NUMBER: _ClassVar[int]
    FAULT_FIELD_NUMBER: _ClassVar[int]
    FROZEN_FIELD_NUMBER: _ClassVar[int]
    HISTORY_BYTES_FIELD_NUMBER: _ClassVar[int]
    LEARNING_SCOPE_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    MAY_ADMINISTER_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPEN_SESSION_COUNT_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    ROAD_LENGTH_FIELD_NUMBER: _ClassVar[int]
    SESSION_COUNT_FIELD_NUMBER: _ClassVar[int]
    STATISTICS_FIELD_NUMBER: _ClassVar[int]
    SURVEYED_LANDMARK_COUNT_FIELD_NUMBER: _ClassVar[int]
    coordinates_fixed: bool
    fault: str
    frozen: bool
    history_bytes: int
    learning_scope: LearningScope
    levels: _containers.RepeatedScalarFieldContainer[int]
    may_administer: bool
    name: str
    open_session_count: int
    options: MapOptions
    owner: str
    revision: int
    road_length: float
    session_count: int
    statistics: MapStatistics
    surveyed_landmark_count: int
    def __init__(self, name: _Optional[str] = ..., options: _Optional[_Union[MapOptions, _Mapping]] = ..., frozen: bool = ..., statistics: _Optional[_Union[MapStatistics, _Mapping]] = ..., open_session_count: _Optional[int] = ..., session_count: _Optional[int] = ..., surveyed_landmark_count: _Optional[int] = ..., road_length: _Optional[float] = ..., fault: _Optional[str] = ..., owner: _Optional[str] = ..., revision: _Optional[int] = ..., coordinates_fixed: bool = ..., history_bytes: _Optional[int] = ..., learning_scope: _Optional[_Union[LearningScope, _Mapping]] = ..., may_administer: bool = ..., levels: _Optional[_Iterable[int]] = ...) -> None: ...

class MapOptions(_message.Message):
    __slots__ = ["coordinate_system", "estimator", "keep_point_cloud", "lost_sigma"]
    COORDINATE_SYSTEM_FIELD_NUMBER: _ClassVar[int]
    ESTIMATOR_FIELD_NUMBER: _ClassVar[int]
    KEEP_POINT_CLOUD_FIELD_NUMBER: _ClassVar[int]
    LOST_SIGMA_FIELD_NUMBER: _ClassVar[int]
    coordinate_system: str
    estimator: Estimator
    keep_point_cloud: bool
    lost_sigma: float
    def __init__(self, estimator: _Optional[_Union[Estimator, str]] = ..., lost_sigma: _Optional[float] = ..., coordinate_system: _Optional[str] = ..., keep_point_cloud: bool = ...) -> None: ...

class MapStatistics(_message.Message):
    __slots__ = ["anchors", "closures_accepted", "closures_retracted", "constraints", "landmarks", "submaps"]
    ANCHORS_FIELD_NUMBER: _ClassVar[int]
    CLOSURES_ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    CLOSURES_RETRACTED_FIELD_NUMBER: _ClassVar[int]
    CONSTRAINTS_FIELD_NUMBER: _ClassVar[int]
    LANDMARKS_FIELD_NUMBER: _ClassVar[int]
    SUBMAPS_FIELD_NUMBER: _ClassVar[int]
    anchors: int
    closures_accepted: int
    closures_retracted: int
    constraints: int
    landmarks: int
    submaps: int
    def __init__(self, anchors: _Optional[int] = ..., submaps: _Optional[int] = ..., landmarks: _Optional[int] = ..., constraints: _Optional[int] = ..., closures_accepted: _Optional[int] = ..., closures_retracted: _Optional[int] = ...) -> None: ...

class ScanSample(_message.Message):
    __slots__ = ["estimate", "points"]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    estimate: _localization_pb2.Estimate
    points: _containers.RepeatedCompositeFieldContainer[_geometry_pb2.Point2]
    def __init__(self, estimate: _Optional[_Union[_localization_pb2.Estimate, _Mapping]] = ..., points: _Optional[_Iterable[_Union[_geometry_pb2.Point2, _Mapping]]] = ...) -> None: ...

class Session(_message.Message):
    __slots__ = ["accepted_count", "connected", "dropped", "estimate", "last_heard_time", "lockstep", "open", "open_time", "refused_count", "session_id", "station", "vehicle", "warning"]
    ACCEPTED_COUNT_FIELD_NUMBER: _ClassVar[int]
    CONNECTED_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    LAST_HEARD_TIME_FIELD_NUMBER: _ClassVar[int]
    LOCKSTEP_FIELD_NUMBER: _ClassVar[int]
    OPEN_FIELD_NUMBER: _ClassVar[int]
    OPEN_TIME_FIELD_NUMBER: _ClassVar[int]
    REFUSED_COUNT_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    VEHICLE_FIELD_NUMBER: _ClassVar[int]
    WARNING_FIELD_NUMBER: _ClassVar[int]
    accepted_count: int
    connected: bool
    dropped: bool
    estimate: _localization_pb2.Estimate
    last_heard_time: _timestamp_pb2.Timestamp
    lockstep: bool
    open: bool
    open_time: _timestamp_pb2.Timestamp
    refused_count: int
    session_id: int
    station: _geometry_pb2.UncertainPose
    vehicle: str
    warning: str
    def __init__(self, session_id: _Optional[int] = ..., vehicle: _Optional[str] = ..., open: bool = ..., lockstep: bool = ..., dropped: bool = ..., accepted_count: _Optional[int] = ..., refused_count: _Optional[int] = ..., estimate: _Optional[_Union[_localization_pb2.Estimate, _Mapping]] = ..., warning: _Optional[str] = ..., connected: bool = ..., station: _Optional[_Union[_geometry_pb2.UncertainPose, _Mapping]] = ..., open_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., last_heard_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class TrajectoryPose(_message.Message):
    __slots__ = ["attitude", "covariance", "height", "in_map_frame", "level", "map_from_body", "sequence", "time"]
    ATTITUDE_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_FIELD_NUMBER: _ClassVar[int]
    IN_MAP_FRAME_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    MAP_FROM_BODY_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    attitude: _geometry_pb2.Attitude
    covariance: _geometry_pb2.PoseCovariance
    height: _geometry_pb2.Height
    in_map_frame: bool
    level: int
    map_from_body: _geometry_pb2.Pose2
    sequence: int
    time: _timestamp_pb2.Timestamp
    def __init__(self, sequence: _Optional[int] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., map_from_body: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., covariance: _Optional[_Union[_geometry_pb2.PoseCovariance, _Mapping]] = ..., in_map_frame: bool = ..., height: _Optional[_Union[_geometry_pb2.Height, _Mapping]] = ..., attitude: _Optional[_Union[_geometry_pb2.Attitude, _Mapping]] = ..., level: _Optional[int] = ...) -> None: ...

class Estimator(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
