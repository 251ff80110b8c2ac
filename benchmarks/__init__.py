"""Speed, memory and long validations. `./run benchmark` runs them; docs/performance.md has the figures."""
