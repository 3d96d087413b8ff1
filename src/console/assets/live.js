// Refreshes a page in place.
