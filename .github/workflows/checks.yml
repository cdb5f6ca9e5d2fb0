name: checks

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    if: github.event_name != 'schedule'
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11" }
          - { os: windows-latest, python: "3.12" }
          - { os: macos-latest, python: "3.13" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python run.py test

  weekly:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    strategy:
      fail-fast: false
      matrix:
        include:
          - { versions: highest, python: "3.x" }
          - { versions: lowest-direct, python: "3.11" }
    runs-on: ubuntu-latest
    timeout-minutes: 300
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Choose the versions
        # The app needs these two, which are newer than Colab's. An exhaustive test has Colab's.
        run: |
          python -m pip install uv
          printf 'ipywidgets>=8.1\nipykernel>=6.29\n' > app.txt
          uv pip compile pyproject.toml -c app.txt --no-deps --resolution ${{ matrix.versions }} -o versions.txt
      - name: Install
        id: install
        run: |
          python -m pip install --prefer-binary -c versions.txt --editable ".[test,hub,homework]"
          npm install --global configurable-http-proxy
          sudo apt-get update
          sudo apt-get install -y webkit2gtk-driver xvfb
          python -m raresim_widgets.serving.rehearsal
      - name: The plain tests
        run: python -m pytest -n 3
      - name: The long tests
        if: ${{ !cancelled() && steps.install.outcome == 'success' }}
        run: python -m pytest -n 3 -m exhaustive
      - name: JupyterHub
        if: ${{ !cancelled() && steps.install.outcome == 'success' }}
        run: python -m pytest -m hub
      - name: Homework through nbgrader
        if: ${{ !cancelled() && steps.install.outcome == 'success' }}
        run: python -m pytest -m homework
      - name: Firefox and WebKit
        if: ${{ !cancelled() && steps.install.outcome == 'success' }}
        run: python -m pytest -m other_browsers

  # In the repository's settings for Pages, choose GitHub Actions as the source.
  site:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-latest
    timeout-minutes: 60
    concurrency: site
    permissions:
      contents: read
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.publish.outputs.page_url }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python run.py site
      - uses: actions/upload-pages-artifact@v4
        with:
          path: site
      - id: publish
        uses: actions/deploy-pages@v4
