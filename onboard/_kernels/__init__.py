"""The compiled part. Every kernel works on one `Memory`, and allocates nothing."""
