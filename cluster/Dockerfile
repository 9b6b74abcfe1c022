# From the repository's root: docker build -f cluster/Dockerfile -t reficube .
# The client must have the same minor version of Python.
ARG PYTHON=3.11

FROM python:${PYTHON}-slim AS build
COPY . /src
RUN REFICUBE_PRECOMPILE=0 pip wheel --no-cache-dir --no-deps --wheel-dir /dist /src

FROM python:${PYTHON}-slim
COPY --from=build /dist /src/constraints.txt /dist/
RUN pip install --no-cache-dir --constraint /dist/constraints.txt /dist/*.whl \
    && python -m pipeline.precompile \
    && useradd --create-home --uid 1000 reficube

USER 1000
WORKDIR /home/reficube
# The installed package is read-only to this user, so the kernels that it lacks are kept here.
ENV NUMBA_CACHE_DIR=/home/reficube/.cache/numba
CMD ["reficube", "--help"]
