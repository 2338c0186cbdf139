"""One model of a report, and a writer for each format. Nothing here knows a kind of result."""
