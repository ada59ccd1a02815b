"""What stations say to each other, its bytes, and the keys that seal it."""
