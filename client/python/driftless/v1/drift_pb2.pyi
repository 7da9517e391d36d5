from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
DRIFT_PRESET_LIDAR: DriftPreset
DRIFT_PRESET_UNSPECIFIED: DriftPreset
DRIFT_PRESET_VISUAL: DriftPreset
DRIFT_PRESET_WHEEL: DriftPreset

class DriftModel(_message.Message):
    __slots__ = ["across_per_sqrt_metre", "along_per_sqrt_metre", "mount_yaw", "position_per_sqrt_radian", "scale", "turn_scale", "yaw_per_metre", "yaw_per_sqrt_metre", "yaw_per_sqrt_radian"]
    ACROSS_PER_SQRT_METRE_FIELD_NUMBER: _ClassVar[int]
    ALONG_PER_SQRT_METRE_FIELD_NUMBER: _ClassVar[int]
    MOUNT_YAW_FIELD_NUMBER: _ClassVar[int]
    POSITION_PER_SQRT_RADIAN_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    TURN_SCALE_FIELD_NUMBER: _ClassVar[int]
    YAW_PER_METRE_FIELD_NUMBER: _ClassVar[int]
    YAW_PER_SQRT_METRE_FIELD_NUMBER: _ClassVar[int]
    YAW_PER_SQRT_RADIAN_FIELD_NUMBER: _ClassVar[int]
    across_per_sqrt_metre: float
    along_per_sqrt_metre: float
    mount_yaw: SystematicError
    position_per_sqrt_radian: float
    scale: SystematicError
    turn_scale: SystematicError
    yaw_per_metre: SystematicError
    yaw_per_sqrt_metre: float
    yaw_per_sqrt_radian: float
    def __init__(self, along_per_sqrt_metre: _Optional[float] = ..., across_per_sqrt_metre: _Optional[float] = ..., yaw_per_sqrt_metre: _Optional[float] = ..., position_per_sqrt_radian: _Optional[float] = ..., yaw_per_sqrt_radian: _Optional[float] = ..., scale: _Optional[_Union[SystematicError, _Mapping]] = ..., yaw_per_metre: _Optional[_Union[SystematicError, _Mapping]] = ..., turn_scale: _Optional[_Union[SystematicError, _Mapping]] = ..., mount_yaw: _Optional[_Union[SystematicError, _Mapping]] = ...) -> None: ...

class SystematicError(_message.Message):
    __slots__ = ["correlation_distance", "mean", "sigma"]
    CORRELATION_DISTANCE_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    SIGMA_FIELD_NUMBER: _ClassVar[int]
    correlation_distance: float
    mean: float
    sigma: float
    def __init__(self, mean: _Optional[float] = ..., sigma: _Optional[float] = ..., correlation_distance: _Optional[float] = ...) -> None: ...

class DriftPreset(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
