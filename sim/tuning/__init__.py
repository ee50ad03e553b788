"""Search policy values by replaying the same traffic under each candidate."""
