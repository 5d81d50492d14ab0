"""Files and other libraries' objects, turned into a Circuit."""
