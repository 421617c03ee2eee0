"""The heading rule transcribed point by point, as the paper writes it: the tests' oracle and the benchmark's base.

It shares no code with `heading_rule`, and nothing flies it.
"""

from math import asin, atan2, cos, hypot, pi, sin

from companion.planning.heading_rule import Decision, Situation

Vector = tuple[float, float]


def _cross(a: Vector, b: Vector) -> float:
    return a[0] * b[1] - a[1] * b[0]


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1]


def _angle(start: Vector, end: Vector) -> float:
    return atan2(_cross(start, end), _dot(start, end))


def _rotated(vector: Vector, angle: float) -> Vector:
    return vector[0] * cos(angle) - vector[1] * sin(angle), vector[0] * sin(angle) + vector[1] * cos(angle)


def _obstacle_velocity(s: Situation, obstacle_id: int) -> Vector:
    velocity = s.velocities.get(obstacle_id, 0j)
    return velocity.real, velocity.imag


def _tangent(s: Situation, obstacle_id: int, points: list[Vector], velocity: Vector) -> tuple[int, float]:
    """z_phi and Delta phi_l."""
    moves = _obstacle_velocity(s, obstacle_id)
    p_min = min(points, key=lambda point: hypot(*point))
    if obstacle_id in s.sides:
        z = s.sides[obstacle_id]
    elif hypot(*moves) > s.fast_share * s.speed_mps:
        z = 1 if _cross(moves, velocity) >= 0 else -1
    else:
        z = 1 if _cross(p_min, velocity) >= 0 else -1
    base = _angle(velocity, p_min)
    if z * base >= pi / 2:
        base -= z * 2 * pi
    changes = []
    for point in points:
        for r in (point, (point[0] + moves[0] * s.period_s, point[1] + moves[1] * s.period_s)):
            distance = hypot(*r)
            phi_h = (
                asin(s.clearance_m / distance) if distance > s.clearance_m else pi - distance / s.clearance_m * pi / 2
            )
            changes.append(base + _angle(p_min, r) + z * phi_h)
    return z, max(changes) if z > 0 else min(changes)


def _matched(s: Situation, obstacle_id: int, z: int, change: float, velocity: Vector) -> float:
    """Delta phi'_l."""
    moves = _obstacle_velocity(s, obstacle_id)
    v_o = hypot(*moves)
    if obstacle_id < 0 or v_o == 0:
        return change
    turned = _rotated(velocity, change)
    v_vo = _dot(turned, moves) / v_o
    if v_vo >= v_o or _cross(turned, moves) * z <= 0:
        return change
    return change + z * (asin(min(v_o / s.speed_mps, 1)) - asin(max(-1, min(v_vo / s.speed_mps, 1))))


def decide_plainly(s: Situation) -> Decision:
    velocity = _rotated((s.speed_mps, 0.0), s.heading_rad)
    to_goal = (s.goal.real - s.position.real, s.goal.imag - s.position.imag)
    phi_g = _angle(velocity, to_goal)
    offset = _rotated((0.0, s.clearance_m), s.heading_rad)
    o_aug = []
    for point, obstacle_id in zip(s.points.tolist(), s.ids.tolist(), strict=True):
        r = (point.real - s.position.real, point.imag - s.position.imag)
        theta = _angle(velocity, r)
        theta_plus = _angle(velocity, (r[0] - offset[0], r[1] - offset[1]))
        theta_minus = _angle(velocity, (r[0] + offset[0], r[1] + offset[1]))
        o_aug.append((hypot(*r), min(abs(theta), abs(theta_plus), abs(theta_minus)), obstacle_id, r))
    if not o_aug:
        return Decision(phi_g, 0, {})
    r_min, _, id_r, _ = min(o_aug, key=lambda row: row[0])
    id_theta = min(o_aug, key=lambda row: row[1])[2]
    z_r, phi_r = _tangent(s, id_r, [row[3] for row in o_aug if row[2] == id_r], velocity)
    z_theta, phi_theta = _tangent(s, id_theta, [row[3] for row in o_aug if row[2] == id_theta], velocity)
    sides = {id_r: z_r, id_theta: z_theta}

    if hypot(*to_goal) < r_min:
        return Decision(phi_g, 1, sides)
    if z_r == z_theta:
        change = max(phi_g, phi_r, phi_theta) if z_r > 0 else min(phi_g, phi_r, phi_theta)
        if change != phi_g:
            change = _matched(s, id_r if change == phi_r else id_theta, z_r, change, velocity)
        return Decision(change, 2 if z_r > 0 else 3, sides)
    phi_min, phi_max = (phi_r, phi_theta) if z_r > 0 else (phi_theta, phi_r)
    if phi_min > phi_max:
        return Decision(phi_r, 4, sides, squeezed=(id_r < 0) != (id_theta < 0))
    if phi_min <= phi_g <= phi_max:
        return Decision(phi_g, 5, sides)
    return Decision(min(phi_r, phi_theta, key=abs), 6, sides)
