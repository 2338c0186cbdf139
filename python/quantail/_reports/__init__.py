"""Results as text, charts, pages and tables. Users' names stay text in each."""
