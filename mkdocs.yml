site_name: qtanner-sinter
site_description: Stim circuits and single-shot Sinter decoders for quantum Tanner codes
docs_dir: out/pages # website/pages.py writes it.
site_dir: out/site
use_directory_urls: false # So the pages open from disk too.
strict: true

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Codes: [codes.md, own-codes.md, ranking.md]
  - Circuits: [circuits.md, schedules.md, devices.md, programs.md, own-circuits.md]
  - Decoders: [decoders.md, single-shot.md, paper.md]
  - Error rates: [studies.md, rates.md, estimates.md, budget.md]
  - Measurements:
      - measurements/codes.md
      - measurements/decoders.md
      - measurements/low-rates.md
      - measurements/gates.md
      - measurements/single-shot.md
      - measurements/method.md
  - Reference: [cli.md, api.md, reference.md, source/CHANGELOG.md, architecture.md]

theme:
  font: false # Fonts would come from another host.
  features: [content.code.copy, navigation.footer, navigation.sections]

extra_css: [wide.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [website/examples.py]
            docstring_section_style: list
            docstring_options: { warnings: false }
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
