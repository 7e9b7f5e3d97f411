"""The same model with whole people, to whom things happen by chance."""
