# The hooks are the Makefile's own checks, so they use the versions that CI does.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the import contracts
        entry: make lint
        language: system
        files: \.pyi?$|^pyproject\.toml$
        pass_filenames: false
      - id: lint-pages
        name: Biome and tsc
        entry: make lint-pages
        language: system
        files: \.(m?js|css|ts)$
        pass_filenames: false
