FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/bciweb \
    && /opt/bciweb/bin/python -m pip install --no-cache-dir --constraint constraints.txt ".[server]"

FROM python:3.11-slim-bookworm
# A new volume takes its owner from /data.
RUN useradd --uid 10001 --user-group --create-home --no-log-init bciweb \
    && install -d -o bciweb -g bciweb -m 700 /data
COPY --from=build /opt/bciweb /opt/bciweb
ENV PATH="/opt/bciweb/bin:$PATH" BCIWEB_DATA_DIR=/data PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /data
EXPOSE 8000
CMD ["bciweb", "serve", "--host", "0.0.0.0", "--port", "8000"]
