# For conda. The versions are those of pyproject.toml, and a test keeps the two alike.
name: trialbook
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - arviz-stats>=0.8
      - great-tables>=1.1
      - ipykernel>=6.29
      - ipython>=8.18
      - joblib>=1.4
      - jupyter-client>=8.6
      - jupyter-core>=5.7
      - markupsafe>=2.1.5
      - matplotlib>=3.9
      - nbclient>=0.10
      - nbconvert>=7.16
      - nbformat>=5.10
      - numpy>=2.0
      - pandas>=2.2.3
      - papermill>=2.6
      - pillow>=10.4
      - pyarrow>=17
      - pydantic>=2.11
      - pygments>=2.18
      - pypandoc-binary>=1.15
      - pyreadstat>=1.2.8
      - python-calamine>=0.4
      - pyzmq>=26
      - ruamel.yaml>=0.18.6
      - scipy>=1.14
      - statsmodels>=0.14.4
      - threadpoolctl>=3.5
      - traitlets>=5.14
      - typst>=0.15
      - xlrd>=2.0.1
      - xlsxwriter>=3.2
      - -e .
