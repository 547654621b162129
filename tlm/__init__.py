"""A small SystemC-style transaction-level layer on MyHDL. It knows nothing of DIAMOND."""
