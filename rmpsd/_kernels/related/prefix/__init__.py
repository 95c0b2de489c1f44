"""The prefix table: the best sale to the highest buyers, and a bound on all sales."""
