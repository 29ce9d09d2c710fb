"""The quickest way to drive a route as a whole, among static obstacles."""
