"""Our own engine: prices that let every stand choose alone, then a search among the near-ties."""
