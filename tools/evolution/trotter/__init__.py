"""The Trotter method: the exponentials of the terms, one after another, as gates."""
