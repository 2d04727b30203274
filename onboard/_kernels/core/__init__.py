"""All that safety rests on. It alone writes the certificate, the input and the status."""
