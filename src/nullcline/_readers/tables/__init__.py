"""Series of numbers from tables as people save them."""
