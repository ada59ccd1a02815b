"""What stations tell each other, and how loud they must be for that."""
