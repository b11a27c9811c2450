"""Tables of demand."""
