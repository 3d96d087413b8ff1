#!/bin/sh
# Makes NAME.pem and NAME.key in the present folder, with the commands that people use.
set -eu
ec="-newkey ec -pkeyopt ec_paramgen_curve:P-256"
names="subjectAltName=DNS:hooks.test"

self_signed() {
    name=$1 subject=$2
    shift 2
    openssl req -x509 -nodes -keyout "$name.key" -out "$name.pem" -subj "/CN=$subject" "$@"
}

# With no extensions, the certificate is X.509 v1 before OpenSSL 3.2.
issue() {
    name=$1 issuer=$2 subject=$3 extensions=$4 days=$5
    shift 5
    openssl req -new -nodes -keyout "$name.key" -out request -subj "/CN=$subject" "$@"
    echo "$extensions" >extensions
    openssl x509 -req -in request -CA "$issuer.pem" -CAkey "$issuer.key" -out "$name.pem" -days "$days" \
        ${extensions:+-extfile extensions}
}

# shellcheck disable=SC2086
{
    self_signed root Root $ec
    self_signed stranger Stranger $ec
    self_signed plain hooks.test -newkey rsa:2048
    self_signed address 127.0.0.1 $ec
    self_signed other-address 127.0.0.2 $ec
    self_signed overruled 127.0.0.1 $ec -addext "$names"
    issue intermediate root Intermediate basicConstraints=critical,CA:TRUE 2 $ec
    issue leaf root leaf "$names" 2 $ec
    issue deep intermediate deep "$names" 2 $ec
    issue v1 root hooks.test "" 2 $ec
    issue wildcard root wildcard "subjectAltName=DNS:*.hooks.test" 2 $ec
    issue p521 root p521 "$names" 2 -newkey ec -pkeyopt ec_paramgen_curve:P-521
    issue rsa root rsa "$names" 2 -newkey rsa:2048
    issue expired root hooks.test "$names" -1 $ec
    issue expired-address root 127.0.0.1 "" -1 $ec
    issue under-leaf leaf under-leaf "$names" 2 $ec
}
cat deep.pem intermediate.pem >chain.pem
cp deep.key chain.key
cat under-leaf.pem leaf.pem >bad-chain.pem
cp under-leaf.key bad-chain.key
openssl rsa -in rsa.key -traditional -out pkcs1.key
cp rsa.pem pkcs1.pem
openssl ecparam -name prime256v1 >sec1.key
openssl ec -in leaf.key >>sec1.key
cp leaf.pem sec1.pem
openssl pkey -in leaf.key -aes128 -passout pass:hush -out encrypted.key
openssl genrsa -primes 4 -out huge.key 4608
