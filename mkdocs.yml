site_name: qtanner-sinter
site_description: Stim circuits and single-shot Sinter decoders for quantum Tanner codes
site_dir: out/site
use_directory_urls: false # So the pages open from disk too.
strict: true
watch: [README.md, qtanner_sinter]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Codes:
      - codes.md
      - own-codes.md
      - searching.md
      - ranking.md
  - Circuits:
      - circuits.md
      - schedules.md
      - morphing.md
      - own-circuits.md
      - export.md
  - Machines:
      - devices.md
      - loss.md
      - budget.md
  - Decoders:
      - decoders.md
      - decoding.md
      - comparing.md
      - soft-decoders.md
  - Error rates:
      - studies.md
      - rates.md
      - plots.md
      - clusters.md
      - estimates.md
      - splitting.md
      - extrapolation.md
  - Logical gates:
      - programs.md
      - program-studies.md
      - automorphisms.md
      - surgery.md
  - Measurements:
      - results.md
      - gate-results.md
      - single-shot.md
      - benchmarks.md
  - Reference:
      - cli.md
      - api.md
      - reference.md
      - paper.md
      - source/CHANGELOG.md
      - architecture.md

not_in_nav: /source/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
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

hooks: [website/pages.py, website/reference.py]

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
