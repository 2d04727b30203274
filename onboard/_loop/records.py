from onboard._log.records import Record  # noqa: F401
