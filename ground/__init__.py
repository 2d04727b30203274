"""The part of safehop that designs and checks."""
