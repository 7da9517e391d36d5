from driftless.v1 import drift_pb2 as _drift_pb2
from driftless.v1 import geometry_pb2 as _geometry_pb2
from driftless.v1 import measurement_pb2 as _measurement_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
FINDING_KIND_ACCELEROMETER_SCALE: FindingKind
FINDING_KIND_CLOCK_OFFSET: FindingKind
FINDING_KIND_COURSE_AS_HEADING: FindingKind
FINDING_KIND_DRIFT_NOISE: FindingKind
FINDING_KIND_EQUAL_STAMPS: FindingKind
FINDING_KIND_FIX_LATENCY: FindingKind
FINDING_KIND_FIX_NOISE: FindingKind
FINDING_KIND_FROZEN_RECEIVER: FindingKind
FINDING_KIND_GYRO_BIAS: FindingKind
FINDING_KIND_GYRO_IN_DEGREES: FindingKind
FINDING_KIND_GYRO_REVERSED: FindingKind
FINDING_KIND_IMU_AXES: FindingKind
FINDING_KIND_LEVER_ARM_X: FindingKind
FINDING_KIND_LEVER_ARM_Y: FindingKind
FINDING_KIND_MIRRORED_SCAN: FindingKind
FINDING_KIND_MOUNT_LEAN: FindingKind
FINDING_KIND_MOUNT_YAW: FindingKind
FINDING_KIND_MOVING_SCENE: FindingKind
FINDING_KIND_RANGES_IN_MILLIMETRES: FindingKind
FINDING_KIND_STALE_DRIVER: FindingKind
FINDING_KIND_STALLED_ODOMETRY: FindingKind
FINDING_KIND_SWEEP_TIME: FindingKind
FINDING_KIND_UNSPECIFIED: FindingKind
FINDING_KIND_WHEEL_SLIP: FindingKind
STATE_REASON_AMBIGUOUS: StateReason
STATE_REASON_AWAITING_HEADING: StateReason
STATE_REASON_CONTRADICTED: StateReason
STATE_REASON_FIXES_DISPUTED: StateReason
STATE_REASON_MOTION_DISPUTED: StateReason
STATE_REASON_NOT_PLACED: StateReason
STATE_REASON_NO_MOTION: StateReason
STATE_REASON_OVERLOADED: StateReason
STATE_REASON_SCANS_LOST: StateReason
STATE_REASON_UNCERTAIN: StateReason
STATE_REASON_UNSPECIFIED: StateReason
TRACKING_STATE_LOCAL: TrackingState
TRACKING_STATE_LOST: TrackingState
TRACKING_STATE_TRACKING: TrackingState
TRACKING_STATE_UNSPECIFIED: TrackingState

class CloseSession(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class Estimate(_message.Message):
    __slots__ = ["attitude", "covariance", "durable_sequence", "findings", "frame_epoch", "geo_pose", "height", "level", "map_from_body", "map_from_odom", "reason", "refused_parts", "revision", "scan_fit", "sequence", "since_confirmed", "smooth_map_from_body", "state", "time", "velocity"]
    ATTITUDE_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    DURABLE_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    FINDINGS_FIELD_NUMBER: _ClassVar[int]
    FRAME_EPOCH_FIELD_NUMBER: _ClassVar[int]
    GEO_POSE_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    MAP_FROM_BODY_FIELD_NUMBER: _ClassVar[int]
    MAP_FROM_ODOM_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REFUSED_PARTS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    SCAN_FIT_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    SINCE_CONFIRMED_FIELD_NUMBER: _ClassVar[int]
    SMOOTH_MAP_FROM_BODY_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    VELOCITY_FIELD_NUMBER: _ClassVar[int]
    attitude: _geometry_pb2.Attitude
    covariance: _geometry_pb2.PoseCovariance
    durable_sequence: int
    findings: _containers.RepeatedCompositeFieldContainer[Finding]
    frame_epoch: int
    geo_pose: GeoPose
    height: _geometry_pb2.Height
    level: int
    map_from_body: _geometry_pb2.Pose2
    map_from_odom: _geometry_pb2.Pose2
    reason: StateReason
    refused_parts: _containers.RepeatedCompositeFieldContainer[Refusal]
    revision: int
    scan_fit: float
    sequence: int
    since_confirmed: SinceConfirmed
    smooth_map_from_body: _geometry_pb2.Pose2
    state: TrackingState
    time: _timestamp_pb2.Timestamp
    velocity: Velocity
    def __init__(self, sequence: _Optional[int] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., map_from_body: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., covariance: _Optional[_Union[_geometry_pb2.PoseCovariance, _Mapping]] = ..., map_from_odom: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., state: _Optional[_Union[TrackingState, str]] = ..., frame_epoch: _Optional[int] = ..., geo_pose: _Optional[_Union[GeoPose, _Mapping]] = ..., durable_sequence: _Optional[int] = ..., revision: _Optional[int] = ..., reason: _Optional[_Union[StateReason, str]] = ..., scan_fit: _Optional[float] = ..., findings: _Optional[_Iterable[_Union[Finding, _Mapping]]] = ..., since_confirmed: _Optional[_Union[SinceConfirmed, _Mapping]] = ..., refused_parts: _Optional[_Iterable[_Union[Refusal, _Mapping]]] = ..., velocity: _Optional[_Union[Velocity, _Mapping]] = ..., smooth_map_from_body: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., height: _Optional[_Union[_geometry_pb2.Height, _Mapping]] = ..., attitude: _Optional[_Union[_geometry_pb2.Attitude, _Mapping]] = ..., level: _Optional[int] = ...) -> None: ...

class Finding(_message.Message):
    __slots__ = ["kind", "value"]
    KIND_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    kind: FindingKind
    value: float
    def __init__(self, kind: _Optional[_Union[FindingKind, str]] = ..., value: _Optional[float] = ...) -> None: ...

class GeoPose(_message.Message):
    __slots__ = ["heading_degrees", "position"]
    HEADING_DEGREES_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    heading_degrees: float
    position: _geometry_pb2.LatLon
    def __init__(self, position: _Optional[_Union[_geometry_pb2.LatLon, _Mapping]] = ..., heading_degrees: _Optional[float] = ...) -> None: ...

class LocalizeRequest(_message.Message):
    __slots__ = ["batch", "close", "measurement", "open", "received_sequence"]
    BATCH_FIELD_NUMBER: _ClassVar[int]
    CLOSE_FIELD_NUMBER: _ClassVar[int]
    MEASUREMENT_FIELD_NUMBER: _ClassVar[int]
    OPEN_FIELD_NUMBER: _ClassVar[int]
    RECEIVED_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    batch: MeasurementBatch
    close: CloseSession
    measurement: _measurement_pb2.Measurement
    open: OpenSession
    received_sequence: int
    def __init__(self, open: _Optional[_Union[OpenSession, _Mapping]] = ..., measurement: _Optional[_Union[_measurement_pb2.Measurement, _Mapping]] = ..., batch: _Optional[_Union[MeasurementBatch, _Mapping]] = ..., close: _Optional[_Union[CloseSession, _Mapping]] = ..., received_sequence: _Optional[int] = ...) -> None: ...

class LocalizeResponse(_message.Message):
    __slots__ = ["batch", "estimate", "opened", "refusal"]
    BATCH_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    OPENED_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    batch: ReplyBatch
    estimate: Estimate
    opened: SessionOpened
    refusal: Refusal
    def __init__(self, opened: _Optional[_Union[SessionOpened, _Mapping]] = ..., estimate: _Optional[_Union[Estimate, _Mapping]] = ..., refusal: _Optional[_Union[Refusal, _Mapping]] = ..., batch: _Optional[_Union[ReplyBatch, _Mapping]] = ...) -> None: ...

class MeasurementBatch(_message.Message):
    __slots__ = ["measurements", "settle_before"]
    MEASUREMENTS_FIELD_NUMBER: _ClassVar[int]
    SETTLE_BEFORE_FIELD_NUMBER: _ClassVar[int]
    measurements: _containers.RepeatedCompositeFieldContainer[_measurement_pb2.Measurement]
    settle_before: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, measurements: _Optional[_Iterable[_Union[_measurement_pb2.Measurement, _Mapping]]] = ..., settle_before: _Optional[_Iterable[int]] = ...) -> None: ...

class OpenSession(_message.Message):
    __slots__ = ["alert_limit", "drift_model", "drift_preset", "footprint", "keep_good_parts", "lockstep", "map", "max_correction_speed", "max_correction_turn_rate", "rejoin", "resumable", "resume_session_id", "sensors", "station", "vehicle"]
    ALERT_LIMIT_FIELD_NUMBER: _ClassVar[int]
    DRIFT_MODEL_FIELD_NUMBER: _ClassVar[int]
    DRIFT_PRESET_FIELD_NUMBER: _ClassVar[int]
    FOOTPRINT_FIELD_NUMBER: _ClassVar[int]
    KEEP_GOOD_PARTS_FIELD_NUMBER: _ClassVar[int]
    LOCKSTEP_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    MAX_CORRECTION_SPEED_FIELD_NUMBER: _ClassVar[int]
    MAX_CORRECTION_TURN_RATE_FIELD_NUMBER: _ClassVar[int]
    REJOIN_FIELD_NUMBER: _ClassVar[int]
    RESUMABLE_FIELD_NUMBER: _ClassVar[int]
    RESUME_SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    SENSORS_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    VEHICLE_FIELD_NUMBER: _ClassVar[int]
    alert_limit: float
    drift_model: _drift_pb2.DriftModel
    drift_preset: _drift_pb2.DriftPreset
    footprint: _containers.RepeatedCompositeFieldContainer[_geometry_pb2.Point2]
    keep_good_parts: bool
    lockstep: bool
    map: str
    max_correction_speed: float
    max_correction_turn_rate: float
    rejoin: bool
    resumable: bool
    resume_session_id: int
    sensors: _containers.RepeatedCompositeFieldContainer[Sensor]
    station: _geometry_pb2.UncertainPose
    vehicle: str
    def __init__(self, map: _Optional[str] = ..., vehicle: _Optional[str] = ..., sensors: _Optional[_Iterable[_Union[Sensor, _Mapping]]] = ..., drift_preset: _Optional[_Union[_drift_pb2.DriftPreset, str]] = ..., drift_model: _Optional[_Union[_drift_pb2.DriftModel, _Mapping]] = ..., station: _Optional[_Union[_geometry_pb2.UncertainPose, _Mapping]] = ..., lockstep: bool = ..., resumable: bool = ..., resume_session_id: _Optional[int] = ..., rejoin: bool = ..., footprint: _Optional[_Iterable[_Union[_geometry_pb2.Point2, _Mapping]]] = ..., alert_limit: _Optional[float] = ..., keep_good_parts: bool = ..., max_correction_speed: _Optional[float] = ..., max_correction_turn_rate: _Optional[float] = ...) -> None: ...

class Refusal(_message.Message):
    __slots__ = ["field", "reason", "sequence"]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    field: str
    reason: str
    sequence: int
    def __init__(self, sequence: _Optional[int] = ..., field: _Optional[str] = ..., reason: _Optional[str] = ...) -> None: ...

class Reply(_message.Message):
    __slots__ = ["estimate", "refusal"]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    estimate: Estimate
    refusal: Refusal
    def __init__(self, estimate: _Optional[_Union[Estimate, _Mapping]] = ..., refusal: _Optional[_Union[Refusal, _Mapping]] = ...) -> None: ...

class ReplyBatch(_message.Message):
    __slots__ = ["replies"]
    REPLIES_FIELD_NUMBER: _ClassVar[int]
    replies: _containers.RepeatedCompositeFieldContainer[Reply]
    def __init__(self, replies: _Optional[_Iterable[_Union[Reply, _Mapping]]] = ...) -> None: ...

class Sensor(_message.Message):
    __slots__ = ["body_from_sensor", "name"]
    BODY_FROM_SENSOR_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    body_from_sensor: _geometry_pb2.Pose3
    name: str
    def __init__(self, name: _Optional[str] = ..., body_from_sensor: _Optional[_Union[_geometry_pb2.Pose3, _Mapping]] = ...) -> None: ...

class SessionOpened(_message.Message):
    __slots__ = ["last_sequence", "session_id"]
    LAST_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    last_sequence: int
    session_id: int
    def __init__(self, session_id: _Optional[int] = ..., last_sequence: _Optional[int] = ...) -> None: ...

class SinceConfirmed(_message.Message):
    __slots__ = ["distance", "seconds"]
    DISTANCE_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    distance: float
    seconds: float
    def __init__(self, seconds: _Optional[float] = ..., distance: _Optional[float] = ...) -> None: ...

class Velocity(_message.Message):
    __slots__ = ["x", "y", "yaw"]
    X_FIELD_NUMBER: _ClassVar[int]
    YAW_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    x: float
    y: float
    yaw: float
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., yaw: _Optional[float] = ...) -> None: ...

class TrackingState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class StateReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class FindingKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
