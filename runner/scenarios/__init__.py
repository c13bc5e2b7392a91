"""The faults under which estimators are tried, and their scores. The shipped scenarios are the files here."""
