# The hook uses the tools in .venv, so that it agrees with `python run.py test`.
repos:
  - repo: local
    hooks:
      - id: style
        name: style, layers and JavaScript
        entry: python run.py style
        language: python
        types_or: [python, jupyter, javascript, toml]
        pass_filenames: false
