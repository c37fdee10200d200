"""Files on their own: what they hold, the declaration that reads them, and one place's series."""
