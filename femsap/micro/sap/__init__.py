"""The sap cell. Start reading at `law.py`."""
