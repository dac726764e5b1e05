# A simulated chamber in real time, with InfluxDB and Grafana. To try the product: it has no passwords.
#   docker compose -f deploy/compose.yaml up --build
x-ingotcool: &ingotcool
  build: { context: .., dockerfile: deploy/Dockerfile }
  init: true
  cap_drop: [ALL]

services:
  plant:
    <<: *ingotcool
    command: [plant, /etc/ingotcool/plant.toml]
    volumes: ["./compose/plant.toml:/etc/ingotcool/plant.toml:ro"]

  controller:
    <<: *ingotcool
    command: [run, /etc/ingotcool/chamber.toml, --start]
    network_mode: service:plant # the simulated plant listens on loopback only
    depends_on: [plant, influxdb]
    stop_grace_period: 30s
    volumes:
      - ./compose/chamber.toml:/etc/ingotcool/chamber.toml:ro
      - records:/var/lib/ingotcool

  influxdb:
    image: influxdb:1.8
    environment: { INFLUXDB_DB: cooling, INFLUXDB_REPORTING_DISABLED: "true" }
    volumes: ["influxdb:/var/lib/influxdb"]

  grafana:
    image: grafana/grafana:11.3.0
    depends_on: [influxdb]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/ingotcool.json
    volumes:
      - ./compose/datasource.yaml:/etc/grafana/provisioning/datasources/ingotcool.yaml:ro
      - ./grafana-dashboard.json:/etc/grafana/ingotcool.json:ro

volumes:
  records:
  influxdb:
