"""Each job from start to end, as plain calls. A Prefect flow and ``--direct`` both run these."""
