# Written by "mysticeti testnet compose", along with the keys, the image's
# content and .env. In the source tree, "make compose-up" runs it.

x-node: &node
  image: ${TESTNET:?there are no keys yet, run make compose-up}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # The group that can read the keys. Under rootless Docker, set it to 0.
  group_add: ["${KEY_GROUP}"]
  # The name of a node that is down fails at once, and is not asked of the Internet.
  dns: 127.0.0.1
  dns_search: .
  # Docker cannot tell a crash from a fault that a restart would only repeat.
  restart: "no"
  stop_grace_period: 30s
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

services:
  node0:
    <<: *node
    build: image
    container_name: ${TESTNET}-node0
    hostname: node0
    ports: ["127.0.0.1:26700:26700", "127.0.0.1:26701:26701"]
    volumes:
      - ./node0/config.toml:/node/config.toml:ro,z
      - ./node0/genesis.json:/node/genesis.json:ro,z
      - ./node0/node.key:/node/node.key:ro,z
      - home-node0:/node
      - node0:/node/data

  node1:
    <<: *node
    container_name: ${TESTNET}-node1
    hostname: node1
    ports: ["127.0.0.1:26702:26702", "127.0.0.1:26703:26703"]
    volumes:
      - ./node1/config.toml:/node/config.toml:ro,z
      - ./node1/genesis.json:/node/genesis.json:ro,z
      - ./node1/node.key:/node/node.key:ro,z
      - home-node1:/node
      - node1:/node/data

  node2:
    <<: *node
    container_name: ${TESTNET}-node2
    hostname: node2
    ports: ["127.0.0.1:26704:26704", "127.0.0.1:26705:26705"]
    volumes:
      - ./node2/config.toml:/node/config.toml:ro,z
      - ./node2/genesis.json:/node/genesis.json:ro,z
      - ./node2/node.key:/node/node.key:ro,z
      - home-node2:/node
      - node2:/node/data

  node3:
    <<: *node
    container_name: ${TESTNET}-node3
    hostname: node3
    ports: ["127.0.0.1:26706:26706", "127.0.0.1:26707:26707"]
    volumes:
      - ./node3/config.toml:/node/config.toml:ro,z
      - ./node3/genesis.json:/node/genesis.json:ro,z
      - ./node3/node.key:/node/node.key:ro,z
      - home-node3:/node
      - node3:/node/data

  node4:
    <<: *node
    container_name: ${TESTNET}-node4
    hostname: node4
    ports: ["127.0.0.1:26708:26708", "127.0.0.1:26709:26709"]
    volumes:
      - ./node4/config.toml:/node/config.toml:ro,z
      - ./node4/genesis.json:/node/genesis.json:ro,z
      - ./node4/node.key:/node/node.key:ro,z
      - home-node4:/node
      - node4:/node/data

  prometheus:
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./monitoring/prometheus.yml:/etc/prometheus/prometheus.yml:ro,z
      - ./monitoring/alerts.yml:/etc/prometheus/alerts.yml:ro,z
      - ./monitoring/targets.json:/etc/prometheus/targets.json:ro,z
      - prometheus:/prometheus

  grafana:
    profiles: [monitoring]
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/mysticeti.json
    volumes:
      - ./monitoring/grafana-datasource.yml:/etc/grafana/provisioning/datasources/mysticeti.yml:ro,z
      - ./monitoring/grafana-provider.yml:/etc/grafana/provisioning/dashboards/mysticeti.yml:ro,z
      - ./monitoring/grafana-dashboard.json:/etc/grafana/dashboards/mysticeti.json:ro,z

networks:
  default: {name: "${TESTNET}"}

volumes:
  node0: {name: "${TESTNET}-node0"}
  home-node0: {name: "${TESTNET}-home-node0"}
  node1: {name: "${TESTNET}-node1"}
  home-node1: {name: "${TESTNET}-home-node1"}
  node2: {name: "${TESTNET}-node2"}
  home-node2: {name: "${TESTNET}-home-node2"}
  node3: {name: "${TESTNET}-node3"}
  home-node3: {name: "${TESTNET}-home-node3"}
  node4: {name: "${TESTNET}-node4"}
  home-node4: {name: "${TESTNET}-home-node4"}
  prometheus: {name: "${TESTNET}-prometheus"}
