"""Tables as people save them. `options` and `periods` are the only modules free of pandas."""
