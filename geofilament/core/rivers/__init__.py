"""Rivers: a network that drains, with directions and stream order."""
