site_name: stochcheck
site_description: Check a closed-form solution of an optimization model against a solver
strict: true
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [site.css]
exclude_docs: pictures/draw.py
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
nav:
  - index.md
  - Tutorials:
      - your-own-model.md
      - lessons/README.md
  - How-to guides:
      - claims.md
      - risk-and-stages.md
      - games.md
      - sweep-and-hunt.md
      - derive.md
      - value.md
      - model-files.md
      - real-data.md
      - networks.md
      - storage.md
      - extending.md
      - paper.md
      - parallel.md
      - upgrading.md
  - Explanation:
      - verdicts.md
      - certificates.md
      - sampling.md
      - solvers.md
      - mathematics.md
      - gallery.md
      - benchmarks.md
      - architecture.md
  - Reference:
      - cli.md
      - api.md
      - study-files.md
      - case-files.md
      - data-files.md
      - results.md
      - glossary.md
