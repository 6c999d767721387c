#!/usr/bin/env bash
# Makes the certificates, the passwords and the .env that compose.yaml needs.
# It needs openssl and doublestep. HOST is the name by which people and agents reach this computer.
set -euo pipefail
host=${1:?usage: secrets.sh HOST}
cd "$(dirname "$0")"
umask 077
mkdir secrets
cd secrets

key=(-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650)
openssl req -x509 "${key[@]}" -subj "/CN=doublestep" -keyout ca.key -out ca.pem 2>/dev/null
certify() {
  openssl req -x509 "${key[@]}" -CA ca.pem -CAkey ca.key -subj "/CN=$1" -keyout "$1.key" -out "$1.pem" \
    -addext basicConstraints=critical,CA:FALSE -addext "extendedKeyUsage=$2" -addext "subjectAltName=$3" 2>/dev/null
}
certify server serverAuth,clientAuth "DNS:$host,DNS:temporal,DNS:nats-1,DNS:nats-2,DNS:nats-3"
certify client clientAuth DNS:doublestep
rm ca.key # so that it can vouch for nothing else
openssl rand -hex 24 >nats-centre-password
openssl rand -hex 24 >nats-system-password
issuer=$(doublestep issuer issuer.seed)

cat >../.env <<END
OWNER=$(id -u):$(id -g)
CENTRE_HOST=$host
POSTGRES_PASSWORD=$(openssl rand -hex 24)
NATS_CENTRE_PASSWORD=$(cat nats-centre-password)
NATS_SYSTEM_PASSWORD=$(cat nats-system-password)
NATS_ISSUER=$issuer
END
