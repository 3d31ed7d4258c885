"""The primal-dual interior/exterior-point method."""
