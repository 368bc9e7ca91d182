"""Built-in performances and controller maps, as TOML."""
