"""The DPE grid at the transaction and the signal level."""
