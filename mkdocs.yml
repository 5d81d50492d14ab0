site_name: quipu-cut
site_description: Exact simulation of near-Clifford quantum circuits
site_dir: build/site
# So that the built pages can be opened from the disk, with no server.
use_directory_urls: false

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [docs/plugins/outside_links.py]
exclude_docs: /plugins/
watch: [quipucut]

nav:
  - Home: index.md
  - tutorial.md
  - Jobs:
      - reproduction.md
      - adding-a-workload.md
      - a-hard-amplitude.md
      - an-observable-at-127-qubits.md
      - a-rare-error-rate.md
      - checking-a-compiler.md
  - Guides:
      - python.md
      - observables.md
      - gradients.md
      - programs.md
      - rates.md
      - channels.md
      - states.md
      - gpu.md
      - compiling.md
      - harness.md
  - Reference:
      - glossary.md
      - cli.md
      - formats.md
      - performance.md
      - timing.md
      - experiments.md
      - upgrading.md
      - Python API:
          - api/index.md
          - api/circuits.md
          - api/queries.md
          - api/programs.md
          - api/libraries.md
          - api/errors.md
          - api/workloads.md
          - api/baselines.md
          - api/planning.md
  - How it works:
      - methods.md
      - graph.md
      - cutting.md
  - Development:
      - contributing.md
      - architecture.md
      - kernels.md
      - adding-a-baseline.md

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.indexes, content.code.copy]

markdown_extensions:
  - admonition
  - sane_lists
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format
  - toc:
      permalink: true
      toc_depth: 3
      # GitHub's rule for anchors, so that one link serves both there and here.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            # The queries take `**keywords`, whose names their docstrings list.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            extensions: [docs/plugins/doctests.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
