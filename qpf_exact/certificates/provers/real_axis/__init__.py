"""The searches for the witnesses of the real-axis bound. All of it is floating point, and none is trusted."""
