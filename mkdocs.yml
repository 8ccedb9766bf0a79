# The manual ships in the plugin's ZIP and is read from the disk, so it loads nothing from elsewhere.
site_name: Crisis Roads
site_dir: build/manual
use_directory_urls: false
strict: true
theme:
  name: null
  custom_dir: tools/manual_theme
plugins: []
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - User guide:
      - guide/index.md
      - guide/tutorial.md
      - guide/inputs.md
      - guide/what-if.md
      - guide/driving.md
      - guide/export.md
      - install.md
      - glossary.md
  - Analyses:
      - guide/allocate.md
      - guide/dispatch.md
      - guide/shelters.md
      - guide/escape.md
      - guide/evacuate.md
      - guide/orders.md
      - guide/stations.md
      - guide/relief.md
      - guide/locate.md
      - guide/coverage.md
      - guide/matrix.md
      - guide/damage.md
      - guide/stress.md
      - guide/priorities.md
      - guide/compare.md
  - Methods:
      - methods/network.md
      - methods/allocate.md
      - methods/dispatch.md
      - methods/shelters.md
      - methods/escape.md
      - methods/evacuate.md
      - methods/orders.md
      - methods/simulation.md
      - methods/stations.md
      - methods/relief.md
      - methods/locate.md
      - methods/coverage.md
      - methods/matrix.md
      - methods/damage.md
      - methods/stress.md
      - methods/priorities.md
      - methods/compare.md
  - Look-up:
      - importing.md
      - lists.md
      - zones.md
      - products.md
      - scripting.md
      - reference.md
      - performance.md
      - architecture.md
