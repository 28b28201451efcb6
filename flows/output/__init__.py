"""What a run says, for a terminal and for Prefect's UI."""
