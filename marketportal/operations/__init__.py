"""Running an installation: its processes, its logs and its metrics."""
