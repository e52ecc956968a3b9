"""Simplifies the working kernel before the search. Every change is a step of the proof."""
