"""Worlds inside a building, empty or with people in it."""

from math import tau
from random import Random

from sitl.generators.aircraft import QUAD, Document
from sitl.generators.floor_plan import Cell, FloorPlan, Sizes, draw_floor_plan
from sitl.generators.layout import EARLIEST_S, Layout

# The narrowest door leaves the clearance, and the spare room of a generated route, on both sides.
OFFICES, OFFICES_CLEARANCE_M = Sizes(room_m=(5.5, 8.0), corridor_m=(3.4, 4.2), door_m=(2.5, 3.0)), 0.7
# A vehicle can keep its clearance beside a person in the middle of the narrowest corridor.
HALLS, HALLS_CLEARANCE_M = Sizes(room_m=(6.5, 8.5), corridor_m=(5.2, 6.0), door_m=(3.2, 4.0)), 0.8
TIME_LIMIT_S = 180.0  # enough to look into every room, and come back out, at half the top speed
ENDS_OFF_WALLS_M = 2.2  # so that nobody in the next room comes near a start or a goal
PEOPLE = (4, 7)
WALKING_MPS = (0.6, 1.4)  # below the aircraft's max_obstacle_speed_mps
TURNING_S = 1.2  # turning right round at the briskest pace then takes 2.3 m/s2, which a person can do
PEOPLE_OFF_WALLS_M = 0.9  # from a wall's centre line
DOORSTEP_M = 0.8  # people go straight through an opening, from this far before it to this far beyond


def buildings(random: Random, index: int) -> Layout:
    """From a room at one end of a storey to a room at the other, past dead ends. Nothing moves."""
    limits = {"clearance_m": OFFICES_CLEARANCE_M, "max_obstacle_speed_mps": 0.0}
    return _layout(random, draw_floor_plan(random, OFFICES), limits)


def people(random: Random, index: int) -> Layout:
    """A roomier storey in which people walk from room to room and give way to nobody."""
    plan = draw_floor_plan(random, HALLS)
    layout = _layout(random, plan, {"clearance_m": HALLS_CLEARANCE_M})
    public = [cell for cell in plan.cells if cell not in (plan.start, plan.goal)]
    connected = [cell for cell in public if any(other in public for other in plan.exits(cell))]
    for cell in random.sample(connected, random.randint(*PEOPLE)):
        speed_mps = random.uniform(*WALKING_MPS)
        way = _wander(random, plan, cell, public, speed_mps * (TIME_LIMIT_S - EARLIEST_S))
        layout.add_walker(way, speed_mps, EARLIEST_S, TURNING_S)
    return layout


def _layout(random: Random, plan: FloorPlan, limits: Document) -> Layout:
    start, goal = (plan.place_in(random, cell, ENDS_OFF_WALLS_M) for cell in (plan.start, plan.goal))
    layout = Layout(QUAD, random.uniform(0, tau), TIME_LIMIT_S, limits, legs=[(start, goal)])
    layout.indoors = layout.limit_follows_speed = True
    plan.add_walls_to(layout)
    return layout


def _wander(random: Random, plan: FloorPlan, cell: Cell, public: list[Cell], length_m: float) -> list[complex]:
    """A random walk that turns back only in a dead end. Cells are convex, so no straight leg meets a wall."""
    way, came_from = [plan.place_in(random, cell, PEOPLE_OFF_WALLS_M)], cell
    while length_m > 0:
        exits = plan.exits(cell)
        ahead = random.choice([each for each in exits if each in public and each != came_from] or [came_from])
        step = DOORSTEP_M * complex(ahead[0] - cell[0], ahead[1] - cell[1])
        door = exits[ahead].centre
        for place in (door - step, door + step, plan.place_in(random, ahead, PEOPLE_OFF_WALLS_M)):
            length_m -= abs(place - way[-1])
            way.append(place)
        came_from, cell = cell, ahead
    return way
