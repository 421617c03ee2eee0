"""What a browser may ask of the console. Anything else is refused before it reaches a vehicle."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from drivers.data.report import MAX_VEHICLE_ID

_VehicleId = Annotated[int, Field(ge=1, le=MAX_VEHICLE_ID)]
_Metres = Annotated[float, Field(ge=-2.1e7, le=2.1e7)]
_Height = Annotated[float, Field(ge=-1e4, le=1e4)]  # the vehicle has the real limits


class RequestError(Exception):
    """The request is not carried out. The text is for the operator."""


class _Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True)


class Next(_Request):
    """The page has drawn the last picture and wants another."""

    do: Literal["next"]


class HoldAll(_Request):
    do: Literal["hold_all"]


class Order(_Request):
    do: Literal["takeoff", "hold", "resume", "land", "return"]
    vehicles: list[_VehicleId] = Field(min_length=1, max_length=MAX_VEHICLE_ID)
    seen_s: float  # the time of the picture that the operator was looking at
    height_m: _Height | None = None  # of a take-off


class Target(_Request):
    vehicle: _VehicleId
    north_m: _Metres
    east_m: _Metres


class GoToRequest(_Request):
    do: Literal["goto"]
    targets: list[Target] = Field(min_length=1, max_length=MAX_VEHICLE_ID)
    seen_s: float
    height_m: _Height | None = None


class PlanRequest(_Request):
    """With no plan: the mission that is stored on the autopilot, or no geofence."""

    do: Literal["mission", "fence"]
    vehicles: list[_VehicleId] = Field(min_length=1, max_length=MAX_VEHICLE_ID)
    plan: str | None = Field(max_length=64)  # the name that the console gave it
    seen_s: float


class FollowRequest(_Request):
    do: Literal["follow"]
    leader: _VehicleId
    targets: list[Target] = Field(min_length=1, max_length=MAX_VEHICLE_ID)  # each from the leader
    seen_s: float


class Playback(_Request):
    do: Literal["playback"]
    position_s: float | None = None
    speed: float | None = Field(default=None, gt=0, le=64)
    playing: bool | None = None


Action = HoldAll | Order | GoToRequest | FollowRequest | PlanRequest | Playback
_REQUESTS: TypeAdapter[Next | Action] = TypeAdapter(Annotated[Next | Action, Field(discriminator="do")])


def parse_request(text: str | bytes) -> Next | Action:
    try:
        return _REQUESTS.validate_json(text)
    except ValidationError as error:
        raise RequestError(f"The console did not understand the request: {error.errors()[0]['msg']:.200}") from None
