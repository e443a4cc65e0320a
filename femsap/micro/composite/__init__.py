"""The enthalpy equation on a meshed Y², at every node of the stem. Start reading at `law.py`."""
