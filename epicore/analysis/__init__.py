"""Questions asked of a model whose parameters are known: what if, what matters, what is best."""
