# From the project's root: docker build -f deploy/Dockerfile -t ingotcool .
FROM python:3.11-slim AS build
WORKDIR /source
COPY requirements.txt ./
RUN python -m venv /opt/ingotcool && /opt/ingotcool/bin/pip install --require-hashes -r requirements.txt
COPY pyproject.toml README.md ./
COPY config config
COPY controller controller
COPY model model
COPY sim_plant sim_plant
RUN /opt/ingotcool/bin/pip install --no-deps --no-build-isolation .

FROM python:3.11-slim
COPY --from=build /opt/ingotcool /opt/ingotcool
RUN useradd --system --create-home --home-dir /var/lib/ingotcool --groups dialout ingotcool
ENV PATH=/opt/ingotcool/bin:$PATH
USER ingotcool
WORKDIR /var/lib/ingotcool
VOLUME /var/lib/ingotcool
ENTRYPOINT ["ingotcool"]
CMD ["run", "/etc/ingotcool/chamber.toml"]
