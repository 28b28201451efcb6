"""Arrays, samples, calendars and periods: the data as the models and tests see them."""
