site_name: femrel
site_description: Whether a MEMS device survives a shock, and which design survives best
use_directory_urls: false  # so that the built pages also open from a folder, where only the search is missing

theme:
  name: material
  font: false  # the theme would fetch its fonts from the web
  palette:
    primary: blue grey
    accent: deep orange
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [site.css]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Gallery: gallery.md
  - How to:
      - own-device.md
      - shocks.md
      - contact.md
      - qualification.md
      - search.md
      - variation.md
      - proof-testing.md
      - lifetime.md
      - strength-fits.md
      - uncertainty.md
      - life-tests.md
      - solvers.md
      - layouts.md
      - export.md
      - python.md
      - clusters.md
  - Theory:
      - model.md
      - theory.md
      - validation.md
      - performance.md
      - references.md
  - Reference:
      - glossary.md
      - The study file: study.md
      - results.md
      - commands.md
      - api.md
      - tables.md
  - Development:
      - contributing.md
      - architecture.md

exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
watch: [README.md, CONTRIBUTING.md]

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - abbr
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}  # Study takes **sections
            docstring_section_style: list
            extensions: [docs/site_docstrings.py]
            filters:  # members that only femrel itself uses
              - "!^(_|log_)"
              - "!^(clause|problem|has_shock|remarks|source|place|above|scaled|take|check_can_be_fitted)$"
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
