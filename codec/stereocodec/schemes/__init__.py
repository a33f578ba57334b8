"""The ways to code a pair."""
