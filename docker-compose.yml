# The four nodes on the demo's data. Each has a volume of its own for its key, data and model
# share, and only the cards, with the keys' fingerprints, are shared.
version: "2.4"

x-node: &node
  image: ${EVA_IMAGE:-eva-s2plor}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-health: &health
  interval: 5s
  timeout: 5s
  start_period: 30s

services:
  cs:
    <<: *node
    build:
      context: .
      args: [BUILD_IMAGE, RUNTIME_IMAGE]
    command: [eva-demo-node, cs, eva-cs]
    volumes: ["cs:/data/node", "cards:/data/cards"]
    healthcheck: { <<: *health, test: [CMD, eva-cs, health] }

  alice:
    <<: *node
    depends_on: [cs]
    command: [eva-demo-node, alice, eva-alice, --latency-ms, "${EVA_LATENCY_MS:-0}"]
    volumes: ["alice:/data/node", "cards:/data/cards"]
    healthcheck: { <<: *health, test: [CMD, eva-alice, health] }

  bob:
    <<: *node
    depends_on: [cs]
    command: [eva-demo-node, bob, eva-bob]
    volumes: ["bob:/data/node", "cards:/data/cards"]
    healthcheck: { <<: *health, test: [CMD, eva-bob, health] }

  client:
    <<: *node
    depends_on: [alice, bob]
    entrypoint: [eva-demo-node, client]
    command:
      - sh
      - -ec
      - |
        eva-client fit --config client.toml --alice train --bob train --id id --label malignant --replace
        eva-client evaluate --config client.toml --alice test --bob test
    volumes: ["client:/data/node", "cards:/data/cards"]

  # Started only by name. The demo's rows are public, so its token can be too.
  scoring:
    <<: *node
    profiles: [scoring]
    depends_on: [alice, bob]
    entrypoint: [eva-demo-node, client]
    environment: { EVA_TOKEN: "${EVA_TOKEN:-only-for-the-demo}" }
    command:
      - sh
      - -ec
      - |
        eva-client models show risk >/dev/null 2>&1 ||
          eva-client fit --alice train --bob train --id id --label malignant --model risk --replace
        echo "$$EVA_TOKEN" >token
        exec eva-client serve --model risk --bob test --token-file token --listen 0.0.0.0:8080 --no-tls
    ports: ["127.0.0.1:${EVA_PORT-8080}:8080"]
    networks: [default, callers]
    volumes: ["client:/data/node", "cards:/data/cards"]

networks:
  default:
    internal: true
  callers:

volumes:
  cs:
  alice:
  bob:
  client:
  cards:
