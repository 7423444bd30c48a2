# conda env create --file environment.yml && conda activate loopwright
name: loopwright
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dev,dask,slurm]
