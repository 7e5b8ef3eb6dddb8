site_name: probfat
site_description: How likely a metal part is to have failed by a given life, and how far to trust that number
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  anchors: warn
  omitted_files: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
nav:
  - Start:
      - index.md
      - first-result.md
      - tutorial.md
  - Fit tests:
      - sn-fitting.md
      - growth-and-detection.md
      - pymc.md
      - scans.md
  - Find a life:
      - safe-life.md
      - damage-tolerance.md
      - corrosion.md
      - roughness.md
      - total-life.md
      - maintenance.md
      - fleets.md
      - own-models.md
  - Review it:
      - sensitivity.md
      - validating.md
  - Evidence:
      - uncertainty.md
      - honesty.md
      - validation.md
      - performance.md
  - Reference:
      - study-file.md
      - reading-files.md
      - library.md
      - commands.md
      - options.md
      - api.md
      - contributing.md
