FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -rf /source \
    && useradd --create-home quakeward

USER quakeward
WORKDIR /home/quakeward
CMD ["quakeward", "--help"]
