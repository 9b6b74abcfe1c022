# docker compose -f cluster/compose.yaml up --build --scale worker=4
# reficube cluster=remote cluster.address=tcp://127.0.0.1:8786
#
# Rebuild when the code changes. For a client on Python 3.12, set REFICUBE_PYTHON=3.12.
# The client writes the cube, so the containers need no volume.
# A Dask port runs any code sent to it, and this one has no TLS: keep it on 127.0.0.1.
name: reficube

x-process: &process
  build:
    context: ..
    dockerfile: cluster/Dockerfile
    args:
      PYTHON: ${REFICUBE_PYTHON:-3.11}
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  scheduler:
    <<: *process
    command: dask scheduler --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0
    ports: ["127.0.0.1:8786:8786"]

  worker:
    <<: *process
    command: >-
      dask worker tcp://scheduler:8786 --nthreads 1 --nworkers 1
      --no-dashboard --dashboard-address 127.0.0.1:0
    depends_on: [scheduler]
    restart: on-failure
    deploy:
      replicas: 2
