"""Reading real case data as people publish it."""
