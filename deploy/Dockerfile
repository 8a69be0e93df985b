# Build from the repository's root: docker build -f deploy/Dockerfile .
FROM python:3.11.14-slim-bookworm AS build
RUN python -m venv /opt/coreward
COPY . /src
RUN /opt/coreward/bin/pip install --no-cache-dir --constraint /src/constraints.txt /src

FROM python:3.11.14-slim-bookworm
RUN groupadd --gid 10001 coreward \
    && useradd --uid 10001 --gid 10001 --no-create-home --shell /usr/sbin/nologin coreward \
    && install -d -o coreward -g coreward -m 0750 /var/lib/coreward
COPY --from=build /opt/coreward /opt/coreward
ENV PATH=/opt/coreward/bin:$PATH PYTHONUNBUFFERED=1 MPLCONFIGDIR=/tmp/matplotlib
USER 10001:10001
WORKDIR /var/lib/coreward
EXPOSE 8170
ENTRYPOINT ["coreward"]
CMD ["--help"]
