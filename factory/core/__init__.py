"""The grid, the calendar, and the few containers that all other packages share."""
