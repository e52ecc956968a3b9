"""A model as its file states it, and what each constraint means."""
