"""The Compare tab: pinned scenarios, a sweep and two maps."""
