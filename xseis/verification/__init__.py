"""Published cases that an installation can be checked against."""
