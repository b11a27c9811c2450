"""Files as bytes, arrays and rows. Nothing here knows of demand or forecasts."""
