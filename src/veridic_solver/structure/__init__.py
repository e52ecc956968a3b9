"""Recognises schedules and routes in the kernel, for the methods that are made for them."""
