from onboard._log.replay import replay  # noqa: F401
