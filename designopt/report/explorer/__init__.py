"""The data of the report's explorer. The scripts in templates/explorer draw it."""
