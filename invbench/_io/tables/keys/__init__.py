"""Which series and which period a row belongs to, in any kind of table."""
