"""Reading trips, with a ledger of the rows rejected."""
