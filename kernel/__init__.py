"""Accepts or refuses a certificate. It replays, never searches, and imports nothing of ours."""
