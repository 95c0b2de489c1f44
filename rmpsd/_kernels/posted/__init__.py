"""Sales at posted prices."""
