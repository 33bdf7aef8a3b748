"""The system as the user gave it, in exact numbers and symbols."""
