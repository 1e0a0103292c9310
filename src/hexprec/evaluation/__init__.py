"""From a point to the result that users get, by either method, and one method against the other."""
