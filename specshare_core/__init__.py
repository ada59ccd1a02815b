"""The few ideas that every layer shares. It imports none of them."""
