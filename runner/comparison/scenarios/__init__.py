"""The faults under which estimators are scored. The shipped scenarios are the files here."""
