from driftless.v1 import geometry_pb2 as _geometry_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
ROAD_METHOD_HYPOTHESES: RoadMethod
ROAD_METHOD_PAPER_BASELINE: RoadMethod
ROAD_METHOD_UNSPECIFIED: RoadMethod
ROAD_PROFILE_CAR: RoadProfile
ROAD_PROFILE_PEDESTRIAN: RoadProfile
ROAD_PROFILE_UNSPECIFIED: RoadProfile

class FileChunk(_message.Message):
    __slots__ = ["data", "name"]
    DATA_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    name: str
    def __init__(self, name: _Optional[str] = ..., data: _Optional[bytes] = ...) -> None: ...

class LandmarkLayerOptions(_message.Message):
    __slots__ = ["columns"]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    columns: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, columns: _Optional[_Iterable[str]] = ...) -> None: ...

class LayerHeader(_message.Message):
    __slots__ = ["coordinate_system", "landmarks", "map", "occupancy", "roads", "size_bytes"]
    COORDINATE_SYSTEM_FIELD_NUMBER: _ClassVar[int]
    LANDMARKS_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    OCCUPANCY_FIELD_NUMBER: _ClassVar[int]
    ROADS_FIELD_NUMBER: _ClassVar[int]
    SIZE_BYTES_FIELD_NUMBER: _ClassVar[int]
    coordinate_system: str
    landmarks: LandmarkLayerOptions
    map: str
    occupancy: OccupancyLayerOptions
    roads: RoadLayerOptions
    size_bytes: int
    def __init__(self, map: _Optional[str] = ..., landmarks: _Optional[_Union[LandmarkLayerOptions, _Mapping]] = ..., roads: _Optional[_Union[RoadLayerOptions, _Mapping]] = ..., occupancy: _Optional[_Union[OccupancyLayerOptions, _Mapping]] = ..., size_bytes: _Optional[int] = ..., coordinate_system: _Optional[str] = ...) -> None: ...

class MapLandmark(_message.Message):
    __slots__ = ["category", "id", "level", "position"]
    CATEGORY_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    category: str
    id: str
    level: int
    position: _geometry_pb2.UncertainPoint
    def __init__(self, position: _Optional[_Union[_geometry_pb2.UncertainPoint, _Mapping]] = ..., id: _Optional[str] = ..., category: _Optional[str] = ..., level: _Optional[int] = ...) -> None: ...

class OccupancyGrid(_message.Message):
    __slots__ = ["cell_size", "cells", "height", "origin", "width"]
    CELLS_FIELD_NUMBER: _ClassVar[int]
    CELL_SIZE_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    WIDTH_FIELD_NUMBER: _ClassVar[int]
    cell_size: float
    cells: bytes
    height: int
    origin: _geometry_pb2.Point2
    width: int
    def __init__(self, origin: _Optional[_Union[_geometry_pb2.Point2, _Mapping]] = ..., cell_size: _Optional[float] = ..., width: _Optional[int] = ..., height: _Optional[int] = ..., cells: _Optional[bytes] = ...) -> None: ...

class OccupancyLayerOptions(_message.Message):
    __slots__ = ["level", "map_from_file", "max_height", "min_height", "scale", "wall_layers"]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    MAP_FROM_FILE_FIELD_NUMBER: _ClassVar[int]
    MAX_HEIGHT_FIELD_NUMBER: _ClassVar[int]
    MIN_HEIGHT_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    WALL_LAYERS_FIELD_NUMBER: _ClassVar[int]
    level: int
    map_from_file: _geometry_pb2.Pose2
    max_height: float
    min_height: float
    scale: float
    wall_layers: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, scale: _Optional[float] = ..., map_from_file: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., wall_layers: _Optional[_Iterable[str]] = ..., min_height: _Optional[float] = ..., max_height: _Optional[float] = ..., level: _Optional[int] = ...) -> None: ...

class Road(_message.Message):
    __slots__ = ["level", "one_way", "points", "width"]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    ONE_WAY_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    WIDTH_FIELD_NUMBER: _ClassVar[int]
    level: int
    one_way: bool
    points: _containers.RepeatedCompositeFieldContainer[_geometry_pb2.Point2]
    width: float
    def __init__(self, points: _Optional[_Iterable[_Union[_geometry_pb2.Point2, _Mapping]]] = ..., width: _Optional[float] = ..., one_way: bool = ..., level: _Optional[int] = ...) -> None: ...

class RoadLayerOptions(_message.Message):
    __slots__ = ["method", "profile"]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    PROFILE_FIELD_NUMBER: _ClassVar[int]
    method: RoadMethod
    profile: RoadProfile
    def __init__(self, profile: _Optional[_Union[RoadProfile, str]] = ..., method: _Optional[_Union[RoadMethod, str]] = ...) -> None: ...

class RoadProfile(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class RoadMethod(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
