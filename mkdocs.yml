site_name: Veridic
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            preload_modules: [veridic_model]
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - index.md
  - Learn:
      - tutorial.md
      - first-steps.md
      - from-cpsat.md
      - walkthroughs.md
  - Use:
      - python.md
      - planning.md
      - reference.md
      - commands.md
      - auditing.md
      - formats.md
      - numbers.md
  - Trust:
      - trust.md
      - lean.md
      - proof-format.md
  - Inside:
      - architecture.md
      - constraints.md
      - bounds.md
      - performance.md
      - papers.md
      - experiments.md
