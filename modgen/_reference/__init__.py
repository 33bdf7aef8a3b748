"""The numeric reference. It starts from the system as given, and knows nothing of sections."""
