"""A vehicle on the link as the start of a mission's preview."""

from companion.client.model import Vehicle
from companion.flight.preview import Start
from drivers.data.geodesy import to_global
from drivers.data.report import FlightState

IN_THE_AIR_M = 0.5


def start_of(vehicle: Vehicle) -> Start | None:
    """None while its place is not known."""
    report, view = vehicle.report, vehicle.view
    if report is None or vehicle.lost:
        return None
    stands = vehicle.state is FlightState.IDLE and not (view and view.armed and report.height_m > IN_THE_AIR_M)
    home = to_global(view.position, *view.home)[:2] if view and view.position and view.home else None
    return Start(report.position, 0.0 if stands else report.height_m, report.rank_speed_mps, home)
