"""The nodes of the exact search under reserves: their bounds, their outcomes and how they are split."""
