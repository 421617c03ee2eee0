"""The paper's Section V: the quadrotor and its controllers."""
