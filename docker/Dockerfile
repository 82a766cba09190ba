# Build from the repository's root:
#   docker build -f docker/Dockerfile -t raymoo .
#   docker build -f docker/Dockerfile -t raymoo --build-arg DEVICE=cuda .
FROM mambaorg/micromamba:2-debian12-slim

USER root
# The simulators of the examples. Add your own here.
RUN apt-get update \
    && apt-get install -y --no-install-recommends calculix-ccx ngspice \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o "$MAMBA_USER" /studies /mlflow
USER $MAMBA_USER

# conda-forge builds PyTorch both without and with CUDA. No GPU is visible during a build.
ARG DEVICE=cpu
RUN if [ "$DEVICE" = cuda ]; then export CONDA_OVERRIDE_CUDA=12.9; fi \
    && micromamba install -y -n base -c conda-forge python=3.11 pip "pytorch=2.13.0=${DEVICE}*" \
    && micromamba clean -ay
ENV PATH=/opt/conda/bin:$PATH

COPY --chown=$MAMBA_USER . /opt/raymoo
RUN pip install --no-cache-dir -c /opt/raymoo/constraints.txt "/opt/raymoo[examples]"

WORKDIR /studies
ENTRYPOINT ["bash", "/opt/raymoo/docker/entry.sh"]
CMD ["head"]
