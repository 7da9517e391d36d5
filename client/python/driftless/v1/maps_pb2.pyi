from driftless.v1 import geometry_pb2 as _geometry_pb2
from driftless.v1 import graph_pb2 as _graph_pb2
from driftless.v1 import layer_pb2 as _layer_pb2
from driftless.v1 import map_pb2 as _map_pb2
from driftless.v1 import revision_pb2 as _revision_pb2
from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import empty_pb2 as _empty_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class AlignMapRequest(_message.Message):
    __slots__ = ["control_points", "coordinate_system", "map", "max_residual", "new_from_old"]
    CONTROL_POINTS_FIELD_NUMBER: _ClassVar[int]
    COORDINATE_SYSTEM_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    MAX_RESIDUAL_FIELD_NUMBER: _ClassVar[int]
    NEW_FROM_OLD_FIELD_NUMBER: _ClassVar[int]
    control_points: _containers.RepeatedCompositeFieldContainer[_revision_pb2.ControlPoint]
    coordinate_system: str
    map: str
    max_residual: float
    new_from_old: _geometry_pb2.Pose2
    def __init__(self, map: _Optional[str] = ..., control_points: _Optional[_Iterable[_Union[_revision_pb2.ControlPoint, _Mapping]]] = ..., new_from_old: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., coordinate_system: _Optional[str] = ..., max_residual: _Optional[float] = ...) -> None: ...

class AlignMapResponse(_message.Message):
    __slots__ = ["largest_residual", "new_from_old", "revision"]
    LARGEST_RESIDUAL_FIELD_NUMBER: _ClassVar[int]
    NEW_FROM_OLD_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    largest_residual: float
    new_from_old: _geometry_pb2.Pose2
    revision: _revision_pb2.Revision
    def __init__(self, revision: _Optional[_Union[_revision_pb2.Revision, _Mapping]] = ..., new_from_old: _Optional[_Union[_geometry_pb2.Pose2, _Mapping]] = ..., largest_residual: _Optional[float] = ...) -> None: ...

class CompareRevisionsRequest(_message.Message):
    __slots__ = ["map", "new_number", "old_number"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    NEW_NUMBER_FIELD_NUMBER: _ClassVar[int]
    OLD_NUMBER_FIELD_NUMBER: _ClassVar[int]
    map: str
    new_number: int
    old_number: int
    def __init__(self, map: _Optional[str] = ..., old_number: _Optional[int] = ..., new_number: _Optional[int] = ...) -> None: ...

class CreateMapRequest(_message.Message):
    __slots__ = ["map"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    map: _map_pb2.Map
    def __init__(self, map: _Optional[_Union[_map_pb2.Map, _Mapping]] = ...) -> None: ...

class DeleteMapRequest(_message.Message):
    __slots__ = ["force", "map"]
    FORCE_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    force: bool
    map: str
    def __init__(self, map: _Optional[str] = ..., force: bool = ...) -> None: ...

class DropSessionRequest(_message.Message):
    __slots__ = ["map", "session_id"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    map: str
    session_id: int
    def __init__(self, map: _Optional[str] = ..., session_id: _Optional[int] = ...) -> None: ...

class EndSessionRequest(_message.Message):
    __slots__ = ["map", "session_id"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    map: str
    session_id: int
    def __init__(self, map: _Optional[str] = ..., session_id: _Optional[int] = ...) -> None: ...

class EraseAreaRequest(_message.Message):
    __slots__ = ["area", "level", "map"]
    AREA_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    area: _map_pb2.Area
    level: int
    map: str
    def __init__(self, map: _Optional[str] = ..., area: _Optional[_Union[_map_pb2.Area, _Mapping]] = ..., level: _Optional[int] = ...) -> None: ...

class ExportMapRequest(_message.Message):
    __slots__ = ["map", "without_history"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    WITHOUT_HISTORY_FIELD_NUMBER: _ClassVar[int]
    map: str
    without_history: bool
    def __init__(self, map: _Optional[str] = ..., without_history: bool = ...) -> None: ...

class ExportMapResponse(_message.Message):
    __slots__ = ["data"]
    DATA_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    def __init__(self, data: _Optional[bytes] = ...) -> None: ...

class FreezeMapRequest(_message.Message):
    __slots__ = ["map"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    map: str
    def __init__(self, map: _Optional[str] = ...) -> None: ...

class GetMapRequest(_message.Message):
    __slots__ = ["map"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    map: str
    def __init__(self, map: _Optional[str] = ...) -> None: ...

class GetSessionRequest(_message.Message):
    __slots__ = ["map", "session_id"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    map: str
    session_id: int
    def __init__(self, map: _Optional[str] = ..., session_id: _Optional[int] = ...) -> None: ...

class HintSessionRequest(_message.Message):
    __slots__ = ["level", "map", "map_from_body", "session_id", "vehicle"]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    MAP_FROM_BODY_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    VEHICLE_FIELD_NUMBER: _ClassVar[int]
    level: int
    map: str
    map_from_body: _geometry_pb2.UncertainPose
    session_id: int
    vehicle: str
    def __init__(self, map: _Optional[str] = ..., session_id: _Optional[int] = ..., vehicle: _Optional[str] = ..., map_from_body: _Optional[_Union[_geometry_pb2.UncertainPose, _Mapping]] = ..., level: _Optional[int] = ...) -> None: ...

class ImportMapRequest(_message.Message):
    __slots__ = ["data", "map", "replace"]
    DATA_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    REPLACE_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    map: str
    replace: bool
    def __init__(self, map: _Optional[str] = ..., data: _Optional[bytes] = ..., replace: bool = ...) -> None: ...

class ListChangedPlacesRequest(_message.Message):
    __slots__ = ["map"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    map: str
    def __init__(self, map: _Optional[str] = ...) -> None: ...

class ListChangedPlacesResponse(_message.Message):
    __slots__ = ["places"]
    PLACES_FIELD_NUMBER: _ClassVar[int]
    places: _containers.RepeatedCompositeFieldContainer[_map_pb2.ChangedPlace]
    def __init__(self, places: _Optional[_Iterable[_Union[_map_pb2.ChangedPlace, _Mapping]]] = ...) -> None: ...

class ListMapsRequest(_message.Message):
    __slots__ = ["page_size", "page_token"]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListMapsResponse(_message.Message):
    __slots__ = ["maps", "next_page_token"]
    MAPS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    maps: _containers.RepeatedCompositeFieldContainer[_map_pb2.Map]
    next_page_token: str
    def __init__(self, maps: _Optional[_Iterable[_Union[_map_pb2.Map, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class ListRevisionsRequest(_message.Message):
    __slots__ = ["map", "page_size", "page_token"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    map: str
    page_size: int
    page_token: str
    def __init__(self, map: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListRevisionsResponse(_message.Message):
    __slots__ = ["next_page_token", "revisions"]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    REVISIONS_FIELD_NUMBER: _ClassVar[int]
    next_page_token: str
    revisions: _containers.RepeatedCompositeFieldContainer[_revision_pb2.Revision]
    def __init__(self, revisions: _Optional[_Iterable[_Union[_revision_pb2.Revision, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class ListSessionsRequest(_message.Message):
    __slots__ = ["map", "page_size", "page_token"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    map: str
    page_size: int
    page_token: str
    def __init__(self, map: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListSessionsResponse(_message.Message):
    __slots__ = ["next_page_token", "sessions"]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    SESSIONS_FIELD_NUMBER: _ClassVar[int]
    next_page_token: str
    sessions: _containers.RepeatedCompositeFieldContainer[_map_pb2.Session]
    def __init__(self, sessions: _Optional[_Iterable[_Union[_map_pb2.Session, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class PublishMapRequest(_message.Message):
    __slots__ = ["map"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    map: str
    def __init__(self, map: _Optional[str] = ...) -> None: ...

class ReadGraphRequest(_message.Message):
    __slots__ = ["map"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    map: str
    def __init__(self, map: _Optional[str] = ...) -> None: ...

class ReadGraphResponse(_message.Message):
    __slots__ = ["edges", "vertices"]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    VERTICES_FIELD_NUMBER: _ClassVar[int]
    edges: _containers.RepeatedCompositeFieldContainer[_graph_pb2.GraphEdge]
    vertices: _containers.RepeatedCompositeFieldContainer[_graph_pb2.GraphVertex]
    def __init__(self, vertices: _Optional[_Iterable[_Union[_graph_pb2.GraphVertex, _Mapping]]] = ..., edges: _Optional[_Iterable[_Union[_graph_pb2.GraphEdge, _Mapping]]] = ...) -> None: ...

class ReadLandmarksRequest(_message.Message):
    __slots__ = ["map"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    map: str
    def __init__(self, map: _Optional[str] = ...) -> None: ...

class ReadLandmarksResponse(_message.Message):
    __slots__ = ["landmarks"]
    LANDMARKS_FIELD_NUMBER: _ClassVar[int]
    landmarks: _containers.RepeatedCompositeFieldContainer[_layer_pb2.MapLandmark]
    def __init__(self, landmarks: _Optional[_Iterable[_Union[_layer_pb2.MapLandmark, _Mapping]]] = ...) -> None: ...

class ReadOccupancyRequest(_message.Message):
    __slots__ = ["cell_size", "level", "map", "max_side"]
    CELL_SIZE_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    MAX_SIDE_FIELD_NUMBER: _ClassVar[int]
    cell_size: float
    level: int
    map: str
    max_side: int
    def __init__(self, map: _Optional[str] = ..., max_side: _Optional[int] = ..., cell_size: _Optional[float] = ..., level: _Optional[int] = ...) -> None: ...

class ReadOccupancyResponse(_message.Message):
    __slots__ = ["grid"]
    GRID_FIELD_NUMBER: _ClassVar[int]
    grid: _layer_pb2.OccupancyGrid
    def __init__(self, grid: _Optional[_Union[_layer_pb2.OccupancyGrid, _Mapping]] = ...) -> None: ...

class ReadPointCloudRequest(_message.Message):
    __slots__ = ["level", "map"]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    level: int
    map: str
    def __init__(self, map: _Optional[str] = ..., level: _Optional[int] = ...) -> None: ...

class ReadPointCloudResponse(_message.Message):
    __slots__ = ["origin", "points"]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    origin: _geometry_pb2.Vector3
    points: bytes
    def __init__(self, origin: _Optional[_Union[_geometry_pb2.Vector3, _Mapping]] = ..., points: _Optional[bytes] = ...) -> None: ...

class ReadRoadsRequest(_message.Message):
    __slots__ = ["map"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    map: str
    def __init__(self, map: _Optional[str] = ...) -> None: ...

class ReadRoadsResponse(_message.Message):
    __slots__ = ["roads"]
    ROADS_FIELD_NUMBER: _ClassVar[int]
    roads: _containers.RepeatedCompositeFieldContainer[_layer_pb2.Road]
    def __init__(self, roads: _Optional[_Iterable[_Union[_layer_pb2.Road, _Mapping]]] = ...) -> None: ...

class ReadTrajectoryRequest(_message.Message):
    __slots__ = ["map", "session_id", "with_covariance"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    WITH_COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    map: str
    session_id: int
    with_covariance: bool
    def __init__(self, map: _Optional[str] = ..., session_id: _Optional[int] = ..., with_covariance: bool = ...) -> None: ...

class ReadTrajectoryResponse(_message.Message):
    __slots__ = ["poses"]
    POSES_FIELD_NUMBER: _ClassVar[int]
    poses: _containers.RepeatedCompositeFieldContainer[_map_pb2.TrajectoryPose]
    def __init__(self, poses: _Optional[_Iterable[_Union[_map_pb2.TrajectoryPose, _Mapping]]] = ...) -> None: ...

class RenameMapRequest(_message.Message):
    __slots__ = ["map", "new_name"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    NEW_NAME_FIELD_NUMBER: _ClassVar[int]
    map: str
    new_name: str
    def __init__(self, map: _Optional[str] = ..., new_name: _Optional[str] = ...) -> None: ...

class RollBackMapRequest(_message.Message):
    __slots__ = ["map", "number"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    map: str
    number: int
    def __init__(self, map: _Optional[str] = ..., number: _Optional[int] = ...) -> None: ...

class SampleScanRequest(_message.Message):
    __slots__ = ["map", "session_id"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    map: str
    session_id: int
    def __init__(self, map: _Optional[str] = ..., session_id: _Optional[int] = ...) -> None: ...

class SettleMapRequest(_message.Message):
    __slots__ = ["map", "optimize"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    OPTIMIZE_FIELD_NUMBER: _ClassVar[int]
    map: str
    optimize: bool
    def __init__(self, map: _Optional[str] = ..., optimize: bool = ...) -> None: ...

class UnfreezeMapRequest(_message.Message):
    __slots__ = ["map", "scope"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    SCOPE_FIELD_NUMBER: _ClassVar[int]
    map: str
    scope: _map_pb2.LearningScope
    def __init__(self, map: _Optional[str] = ..., scope: _Optional[_Union[_map_pb2.LearningScope, _Mapping]] = ...) -> None: ...

class UploadLayerRequest(_message.Message):
    __slots__ = ["chunk", "header"]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    HEADER_FIELD_NUMBER: _ClassVar[int]
    chunk: _layer_pb2.FileChunk
    header: _layer_pb2.LayerHeader
    def __init__(self, header: _Optional[_Union[_layer_pb2.LayerHeader, _Mapping]] = ..., chunk: _Optional[_Union[_layer_pb2.FileChunk, _Mapping]] = ...) -> None: ...

class UploadLayerResponse(_message.Message):
    __slots__ = ["map", "warnings"]
    MAP_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    map: _map_pb2.Map
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, map: _Optional[_Union[_map_pb2.Map, _Mapping]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class WatchPosesRequest(_message.Message):
    __slots__ = ["interval", "map"]
    INTERVAL_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    interval: _duration_pb2.Duration
    map: str
    def __init__(self, map: _Optional[str] = ..., interval: _Optional[_Union[_duration_pb2.Duration, _Mapping]] = ...) -> None: ...

class WatchPosesResponse(_message.Message):
    __slots__ = ["sessions"]
    SESSIONS_FIELD_NUMBER: _ClassVar[int]
    sessions: _containers.RepeatedCompositeFieldContainer[_map_pb2.Session]
    def __init__(self, sessions: _Optional[_Iterable[_Union[_map_pb2.Session, _Mapping]]] = ...) -> None: ...
