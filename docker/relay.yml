# Puts both owners behind the relay: docker-compose -f docker-compose.yml -f docker/relay.yml up
# They listen on nothing, and share a network with the CS alone.
version: "2.4"

services:
  cs:
    networks: [alice, bob, client]
  alice:
    environment: { EVA_ADDRESS: relay }
    networks: [alice]
  bob:
    environment: { EVA_ADDRESS: relay }
    networks: [bob]
  client:
    networks: [client]
  scoring:
    networks: [client, callers]

networks:
  alice: { internal: true }
  bob: { internal: true }
  client: { internal: true }
