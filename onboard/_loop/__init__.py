"""`safehop-onboard`: the fixed-step process that joins a supervisor, the link and the log."""
