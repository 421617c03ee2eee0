"""Speed limits, trajectories, the heading rule, the guard and the guide. Pure.

Where the parts of the paper (arXiv 1703.00461) are:

- III-A, ranking by cruise speed and id: `right_of_way.must_give_way`.
- III-B, the matrix O: `proposal.gather`.
- III-B, O_aug, the nearest and the most aligned obstacle: `heading_rule.decide`.
- III-C, the side z_phi and the tangents Delta phi_l, on present and projected points: `heading_rule._tangent`;
  `proposal.Proposer` holds the sides.
- III-C, velocity matching Delta phi_vo: `heading_rule._matched_rad`.
- III-C, the six cases: `heading_rule._choose`.
- III-D, the sigmoid and its sums: `sigmoid.curve`, `trajectory.Course`.
- Theorem 1, a_max and tau_f: `envelope.Envelope.timespan_s`.
- Theorem 2, v_c,v and v_c,s: `limits.thrust_bound_mps`, `limits.speed_bounds`.

Where this code departs from it, and why:

- f_planar: Also at most m g tan(`max_tilt_deg`). The paper's figure needs 59 degrees of tilt. PX4 allows 45, and a
  tilted lidar sees the ground.
- Theorem 2, thrust: K_d multiplies v_air squared. The proof has it and the statement does not. For the paper's airframe
  and r_min 0.5 m the bound is 2.1715 m/s in a wind of 2 m/s, and 1.8701 in 3.
- Theorem 2, first turn: The two speeds add. They close head on, as the proof says.
- Theorem 2, integral: Of v cos(phi), over the curves that are really flown. That is the closing speed.
- Theorem 2, two turns: One turn through the whole angle must pass too. The two overlap, and their sum can exceed the
  force limit.
- Theorem 2, scope: The stopping distance bounds the speed too, and alone below the obstacle's speed. Not every obstacle
  can be passed, and no turn outruns a faster one.
- v_c = 1.83 m/s: A configured cap in the demo, not a result. The paper omits three of its inputs.
- Sigmoid: c_3 is positive. The tails are bent to land with every derivative zero, and the curve lasts half of tau_f at
  the paper's rate. Cutting tanh off leaves a step. The outer quarters of tau_f hold 2% of the change each, and only
  delay a dodge.
- Theorem 1, overlap: No slope matching: the summed curve is checked, and the new one is stretched or waits a scan.
  Matched slopes do not keep the sum under a_max.
- Theorem 1, small turns: `max_jerk_mps3` holds too. tau_f shrinks with the turn, so jerk has no bound, and PX4 sets
  none in offboard mode.
- Angles: Signed, and measured from where the curves under way end. Inside r_c the tangent swings on from abeam to
  straight away. arccos has no sign, and arcsin fails there.
- Projection: At least 1 s ahead. That is the paper's scan period. A turn takes as long with a faster lidar.
- Holding a side: It is chosen again once the obstacle is known to move, and lapses after 1 s unused. The first scan
  cannot tell fast from slow.
- Velocity matching: Only where it widens the turn. Passing behind an obstacle, it would steer into it.
- Spacing (`paper` only): Obstacles less than 2 r_c apart count as one. The rule assumes that every gap is open.
- Speed (`paper` only): Down to half in a sharp turn, and between a vehicle and an obstacle that disagree. The paper
  gives no amount. At full speed a turn swings wide of its tangent.
- Theorem 1, a_max (`guarded` only): Taken at each moment of a change of speed, not at its fastest. Drag leaves more
  force at the slow end, so stops are shorter.
- Dodges and brakes (`guarded` only): *Blends* instead of sigmoids: the cubic in time from the present velocity and
  acceleration to a new velocity. The heading rule's turns are blends too, until the one under way has ended. A sigmoid
  begins gently and cannot be taken back, so a second dodge had to wait for the first.
- Setpoints: The acceleration sent to PX4 includes the drag of the planned velocity in still air. PX4 has no drag model,
  and lags every change of velocity without it.
- Start and end: From rest the heading is free. Every trajectory has a stop appended, timed to end at the goal when that
  is near. The paper has neither.
"""
