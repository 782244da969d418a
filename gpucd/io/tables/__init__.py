"""The one set of rules for tables, whether they come as text, pandas, polars or Arrow. See docs/input-output.md."""
