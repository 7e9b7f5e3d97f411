"""What a model is: its file format, its rate expressions and what is derived from them."""
