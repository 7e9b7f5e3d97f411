"""Questions that take many runs or derivatives: sensitivity, uncertainty, planning, the papers."""
