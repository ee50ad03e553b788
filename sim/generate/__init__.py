"""Seeded generators of networks, requests and traces."""
