"""The circuit families, one a file. The registry imports every module here."""
