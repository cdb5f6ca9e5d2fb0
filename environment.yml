name: raresim
channels:
  - conda-forge
  - nodefaults
dependencies:
  # Binder understands only this way to name a version. Any from 3.11 will do.
  - python=3.12
  - anywidget>=0.9
  - ipykernel>=6.17.1,!=7.0.*
  - ipywidgets>=7.7.1,!=8.0.*
  - jupyter_server>=2.14
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - lark>=1.2
  - matplotlib-base>=3.9
  - mistune>=3.4
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pillow>=10.1
  - psutil>=5.9
  - scipy>=1.13
  - tomli-w>=1.0
  - tqdm>=4.66
  - pip
  - pip:
      # This also brings Voila, because not every mirror of conda-forge has a version new enough.
      - --editable .
