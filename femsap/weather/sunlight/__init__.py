"""From a column of global radiation to the light of the sun and the sky. Only `course` and `sky` need pvlib."""
