# For doublestep serve --cluster and doublestep worker --cluster. Paths are relative to this file.
temporal:
  address: temporal:7233
  tls: {ca: secrets/ca.pem, certificate: secrets/client.pem, key: secrets/client.key}
  # api_key_file: secrets/temporal-api-key
nats:
  urls: [tls://nats-1:4222, tls://nats-2:4222, tls://nats-3:4222]
  tls: {ca: secrets/ca.pem}
  replicas: 3
  centre: {user: centre, password_file: secrets/nats-centre-password}
  # A worker needs neither of these.
  system: {user: system, password_file: secrets/nats-system-password}
  issuer_file: secrets/issuer.seed
