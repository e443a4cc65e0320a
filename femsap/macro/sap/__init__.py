"""The flow of sap between the vessels, and to a tap."""
