from driftless.v1 import geometry_pb2 as _geometry_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class BeaconRange(_message.Message):
    __slots__ = ["id", "range", "sensor", "sigma"]
    ID_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    SENSOR_FIELD_NUMBER: _ClassVar[int]
    SIGMA_FIELD_NUMBER: _ClassVar[int]
    id: str
    range: float
    sensor: str
    sigma: float
    def __init__(self, id: _Optional[str] = ..., range: _Optional[float] = ..., sigma: _Optional[float] = ..., sensor: _Optional[str] = ...) -> None: ...

class Fix(_message.Message):
    __slots__ = ["altitude", "covariance", "lat_lon", "map_position", "sensor", "sigma_altitude", "sigma_yaw", "yaw"]
    ALTITUDE_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    LAT_LON_FIELD_NUMBER: _ClassVar[int]
    MAP_POSITION_FIELD_NUMBER: _ClassVar[int]
    SENSOR_FIELD_NUMBER: _ClassVar[int]
    SIGMA_ALTITUDE_FIELD_NUMBER: _ClassVar[int]
    SIGMA_YAW_FIELD_NUMBER: _ClassVar[int]
    YAW_FIELD_NUMBER: _ClassVar[int]
    altitude: float
    covariance: _geometry_pb2.PointCovariance
    lat_lon: _geometry_pb2.LatLon
    map_position: _geometry_pb2.Point2
    sensor: str
    sigma_altitude: float
    sigma_yaw: float
    yaw: float
    def __init__(self, sensor: _Optional[str] = ..., map_position: _Optional[_Union[_geometry_pb2.Point2, _Mapping]] = ..., lat_lon: _Optional[_Union[_geometry_pb2.LatLon, _Mapping]] = ..., covariance: _Optional[_Union[_geometry_pb2.PointCovariance, _Mapping]] = ..., yaw: _Optional[float] = ..., sigma_yaw: _Optional[float] = ..., altitude: _Optional[float] = ..., sigma_altitude: _Optional[float] = ...) -> None: ...

class Imu(_message.Message):
    __slots__ = ["samples", "sensor"]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    SENSOR_FIELD_NUMBER: _ClassVar[int]
    samples: _containers.RepeatedCompositeFieldContainer[ImuSample]
    sensor: str
    def __init__(self, sensor: _Optional[str] = ..., samples: _Optional[_Iterable[_Union[ImuSample, _Mapping]]] = ...) -> None: ...

class ImuSample(_message.Message):
    __slots__ = ["angular_velocity", "specific_force", "time"]
    ANGULAR_VELOCITY_FIELD_NUMBER: _ClassVar[int]
    SPECIFIC_FORCE_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    angular_velocity: _geometry_pb2.Vector3
    specific_force: _geometry_pb2.Vector3
    time: _timestamp_pb2.Timestamp
    def __init__(self, time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., angular_velocity: _Optional[_Union[_geometry_pb2.Vector3, _Mapping]] = ..., specific_force: _Optional[_Union[_geometry_pb2.Vector3, _Mapping]] = ...) -> None: ...

class Landmark(_message.Message):
    __slots__ = ["category", "id", "in_body", "in_odom", "range_bearing"]
    CATEGORY_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    IN_BODY_FIELD_NUMBER: _ClassVar[int]
    IN_ODOM_FIELD_NUMBER: _ClassVar[int]
    RANGE_BEARING_FIELD_NUMBER: _ClassVar[int]
    category: str
    id: str
    in_body: _geometry_pb2.UncertainPoint
    in_odom: _geometry_pb2.UncertainPoint
    range_bearing: RangeBearing
    def __init__(self, range_bearing: _Optional[_Union[RangeBearing, _Mapping]] = ..., in_body: _Optional[_Union[_geometry_pb2.UncertainPoint, _Mapping]] = ..., in_odom: _Optional[_Union[_geometry_pb2.UncertainPoint, _Mapping]] = ..., id: _Optional[str] = ..., category: _Optional[str] = ...) -> None: ...

class Measurement(_message.Message):
    __slots__ = ["fix", "hint", "imu", "landmarks", "level", "odometry", "point_cloud", "range_scan", "ranges", "sequence", "sightings", "time"]
    FIX_FIELD_NUMBER: _ClassVar[int]
    HINT_FIELD_NUMBER: _ClassVar[int]
    IMU_FIELD_NUMBER: _ClassVar[int]
    LANDMARKS_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    ODOMETRY_FIELD_NUMBER: _ClassVar[int]
    POINT_CLOUD_FIELD_NUMBER: _ClassVar[int]
    RANGES_FIELD_NUMBER: _ClassVar[int]
    RANGE_SCAN_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    SIGHTINGS_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    fix: Fix
    hint: _geometry_pb2.UncertainPose
    imu: Imu
    landmarks: _containers.RepeatedCompositeFieldContainer[Landmark]
    level: int
    odometry: Odometry
    point_cloud: PointCloud
    range_scan: RangeScan
    ranges: _containers.RepeatedCompositeFieldContainer[BeaconRange]
    sequence: int
    sightings: _containers.RepeatedCompositeFieldContainer[Sighting]
    time: _timestamp_pb2.Timestamp
    def __init__(self, sequence: _Optional[int] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., odometry: _Optional[_Union[Odometry, _Mapping]] = ..., range_scan: _Optional[_Union[RangeScan, _Mapping]] = ..., point_cloud: _Optional[_Union[PointCloud, _Mapping]] = ..., fix: _Optional[_Union[Fix, _Mapping]] = ..., landmarks: _Optional[_Iterable[_Union[Landmark, _Mapping]]] = ..., sightings: _Optional[_Iterable[_Union[Sighting, _Mapping]]] = ..., ranges: _Optional[_Iterable[_Union[BeaconRange, _Mapping]]] = ..., hint: _Optional[_Union[_geometry_pb2.UncertainPose, _Mapping]] = ..., imu: _Optional[_Union[Imu, _Mapping]] = ..., level: _Optional[int] = ...) -> None: ...

class Odometry(_message.Message):
    __slots__ = ["covariance", "planar", "position", "reset", "spatial", "speed"]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    PLANAR_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    RESET_FIELD_NUMBER: _ClassVar[int]
    SPATIAL_FIELD_NUMBER: _ClassVar[int]
    SPEED_FIELD_NUMBER: _ClassVar[int]
    covariance: _geometry_pb2.PoseCovariance
    planar: _geometry_pb2.Pose2
    position: _geometry_pb2.Point2
    reset: bool
    spatial: _geometry_pb2.Pose3
    speed: float
    def __init__(self, planar: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., spatial: _Optional[_Union[_geometry_pb2.Pose3, _Mapping]] = ..., position: _Optional[_Union[_geometry_pb2.Point2, _Mapping]] = ..., speed: _Optional[float] = ..., covariance: _Optional[_Union[_geometry_pb2.PoseCovariance, _Mapping]] = ..., reset: bool = ...) -> None: ...

class PointCloud(_message.Message):
    __slots__ = ["point_stride", "point_unit", "points", "sensor", "time_unit", "times"]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    POINT_STRIDE_FIELD_NUMBER: _ClassVar[int]
    POINT_UNIT_FIELD_NUMBER: _ClassVar[int]
    SENSOR_FIELD_NUMBER: _ClassVar[int]
    TIMES_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    point_stride: int
    point_unit: float
    points: bytes
    sensor: str
    time_unit: float
    times: bytes
    def __init__(self, sensor: _Optional[str] = ..., points: _Optional[bytes] = ..., point_stride: _Optional[int] = ..., times: _Optional[bytes] = ..., point_unit: _Optional[float] = ..., time_unit: _Optional[float] = ...) -> None: ...

class RangeBearing(_message.Message):
    __slots__ = ["bearing", "range", "sigma_bearing", "sigma_range"]
    BEARING_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    SIGMA_BEARING_FIELD_NUMBER: _ClassVar[int]
    SIGMA_RANGE_FIELD_NUMBER: _ClassVar[int]
    bearing: float
    range: float
    sigma_bearing: float
    sigma_range: float
    def __init__(self, range: _Optional[float] = ..., bearing: _Optional[float] = ..., sigma_range: _Optional[float] = ..., sigma_bearing: _Optional[float] = ...) -> None: ...

class RangeScan(_message.Message):
    __slots__ = ["angle_increment", "angle_min", "range_max", "range_min", "ranges", "sensor", "time_increment"]
    ANGLE_INCREMENT_FIELD_NUMBER: _ClassVar[int]
    ANGLE_MIN_FIELD_NUMBER: _ClassVar[int]
    RANGES_FIELD_NUMBER: _ClassVar[int]
    RANGE_MAX_FIELD_NUMBER: _ClassVar[int]
    RANGE_MIN_FIELD_NUMBER: _ClassVar[int]
    SENSOR_FIELD_NUMBER: _ClassVar[int]
    TIME_INCREMENT_FIELD_NUMBER: _ClassVar[int]
    angle_increment: float
    angle_min: float
    range_max: float
    range_min: float
    ranges: _containers.RepeatedScalarFieldContainer[float]
    sensor: str
    time_increment: float
    def __init__(self, sensor: _Optional[str] = ..., angle_min: _Optional[float] = ..., angle_increment: _Optional[float] = ..., ranges: _Optional[_Iterable[float]] = ..., range_min: _Optional[float] = ..., range_max: _Optional[float] = ..., time_increment: _Optional[float] = ...) -> None: ...

class Sighting(_message.Message):
    __slots__ = ["body_from_vehicle", "in_body", "range_bearing", "vehicle"]
    BODY_FROM_VEHICLE_FIELD_NUMBER: _ClassVar[int]
    IN_BODY_FIELD_NUMBER: _ClassVar[int]
    RANGE_BEARING_FIELD_NUMBER: _ClassVar[int]
    VEHICLE_FIELD_NUMBER: _ClassVar[int]
    body_from_vehicle: _geometry_pb2.UncertainPose
    in_body: _geometry_pb2.UncertainPoint
    range_bearing: RangeBearing
    vehicle: str
    def __init__(self, vehicle: _Optional[str] = ..., range_bearing: _Optional[_Union[RangeBearing, _Mapping]] = ..., in_body: _Optional[_Union[_geometry_pb2.UncertainPoint, _Mapping]] = ..., body_from_vehicle: _Optional[_Union[_geometry_pb2.UncertainPose, _Mapping]] = ...) -> None: ...
