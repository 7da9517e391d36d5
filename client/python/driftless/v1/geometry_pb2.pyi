from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Attitude(_message.Message):
    __slots__ = ["pitch", "pitch_variance", "roll", "roll_variance"]
    PITCH_FIELD_NUMBER: _ClassVar[int]
    PITCH_VARIANCE_FIELD_NUMBER: _ClassVar[int]
    ROLL_FIELD_NUMBER: _ClassVar[int]
    ROLL_VARIANCE_FIELD_NUMBER: _ClassVar[int]
    pitch: float
    pitch_variance: float
    roll: float
    roll_variance: float
    def __init__(self, roll: _Optional[float] = ..., pitch: _Optional[float] = ..., roll_variance: _Optional[float] = ..., pitch_variance: _Optional[float] = ...) -> None: ...

class Height(_message.Message):
    __slots__ = ["variance", "z"]
    VARIANCE_FIELD_NUMBER: _ClassVar[int]
    Z_FIELD_NUMBER: _ClassVar[int]
    variance: float
    z: float
    def __init__(self, z: _Optional[float] = ..., variance: _Optional[float] = ...) -> None: ...

class LatLon(_message.Message):
    __slots__ = ["latitude_degrees", "longitude_degrees"]
    LATITUDE_DEGREES_FIELD_NUMBER: _ClassVar[int]
    LONGITUDE_DEGREES_FIELD_NUMBER: _ClassVar[int]
    latitude_degrees: float
    longitude_degrees: float
    def __init__(self, latitude_degrees: _Optional[float] = ..., longitude_degrees: _Optional[float] = ...) -> None: ...

class Point2(_message.Message):
    __slots__ = ["x", "y"]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    x: float
    y: float
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ...) -> None: ...

class PointCovariance(_message.Message):
    __slots__ = ["xx", "xy", "yy"]
    XX_FIELD_NUMBER: _ClassVar[int]
    XY_FIELD_NUMBER: _ClassVar[int]
    YY_FIELD_NUMBER: _ClassVar[int]
    xx: float
    xy: float
    yy: float
    def __init__(self, xx: _Optional[float] = ..., xy: _Optional[float] = ..., yy: _Optional[float] = ...) -> None: ...

class Pose2(_message.Message):
    __slots__ = ["x", "y", "yaw"]
    X_FIELD_NUMBER: _ClassVar[int]
    YAW_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    x: float
    y: float
    yaw: float
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., yaw: _Optional[float] = ...) -> None: ...

class Pose3(_message.Message):
    __slots__ = ["rotation", "x", "y", "z"]
    ROTATION_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    Z_FIELD_NUMBER: _ClassVar[int]
    rotation: Quaternion
    x: float
    y: float
    z: float
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., z: _Optional[float] = ..., rotation: _Optional[_Union[Quaternion, _Mapping]] = ...) -> None: ...

class PoseCovariance(_message.Message):
    __slots__ = ["xx", "xy", "xyaw", "yawyaw", "yy", "yyaw"]
    XX_FIELD_NUMBER: _ClassVar[int]
    XYAW_FIELD_NUMBER: _ClassVar[int]
    XY_FIELD_NUMBER: _ClassVar[int]
    YAWYAW_FIELD_NUMBER: _ClassVar[int]
    YYAW_FIELD_NUMBER: _ClassVar[int]
    YY_FIELD_NUMBER: _ClassVar[int]
    xx: float
    xy: float
    xyaw: float
    yawyaw: float
    yy: float
    yyaw: float
    def __init__(self, xx: _Optional[float] = ..., xy: _Optional[float] = ..., xyaw: _Optional[float] = ..., yy: _Optional[float] = ..., yyaw: _Optional[float] = ..., yawyaw: _Optional[float] = ...) -> None: ...

class Quaternion(_message.Message):
    __slots__ = ["w", "x", "y", "z"]
    W_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    Z_FIELD_NUMBER: _ClassVar[int]
    w: float
    x: float
    y: float
    z: float
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., z: _Optional[float] = ..., w: _Optional[float] = ...) -> None: ...

class UncertainPoint(_message.Message):
    __slots__ = ["covariance", "mean"]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    covariance: PointCovariance
    mean: Point2
    def __init__(self, mean: _Optional[_Union[Point2, _Mapping]] = ..., covariance: _Optional[_Union[PointCovariance, _Mapping]] = ...) -> None: ...

class UncertainPose(_message.Message):
    __slots__ = ["covariance", "mean"]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    covariance: PoseCovariance
    mean: Pose2
    def __init__(self, mean: _Optional[_Union[Pose2, _Mapping]] = ..., covariance: _Optional[_Union[PoseCovariance, _Mapping]] = ...) -> None: ...

class Vector3(_message.Message):
    __slots__ = ["x", "y", "z"]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    Z_FIELD_NUMBER: _ClassVar[int]
    x: float
    y: float
    z: float
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., z: _Optional[float] = ...) -> None: ...
