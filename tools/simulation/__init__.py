"""One product on one platform."""
