# conda env create -f environment.yml
name: qtools
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - defusedxml>=0.7
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1
  - joblib>=1.5
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - matplotlib>=3.10
  - nbconvert>=7.16.5
  - networkx>=3.4
  - numba>=0.61,<0.69
  - numpy>=2.0
  - openpyxl>=3.1.5
  - pandas>=2.2.2
  - papermill>=2.6
  - psutil>=5.9.4
  - pydantic>=2.14.4
  - pyyaml>=6.0.1
  - rich>=13.7
  - scipy>=1.15
  - tomli-w>=1.0
  - typer>=0.17.5
  - pip
  - pip:
      - -e .[test]
