"""Where solves run and are kept: this process, local workers or Dask, and the output folder."""
