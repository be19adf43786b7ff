#!/bin/sh
# Writes the tokens, authorities and certificates that base/ turns into Secrets. See docs/kubernetes.md.
set -eu
umask 077

usage() {
  cat >&2 <<END
usage: $0 [--prepare | --renew | --retire] [NAME...]
  (no option)  make whatever is missing
  --prepare    make other tokens and authorities, to be accepted beside those in use
  --renew      issue the certificates again, and put into use whatever was prepared
  --retire     accept only the tokens and authorities in use
  NAME         a further DNS name for the API's certificate, from when it is next issued
END
  exit 2
}

step=
case ${1-} in --prepare | --renew | --retire) step=$1 && shift ;; esac
for name; do
  case $name in '' | -* | *[!A-Za-z0-9.*-]*) usage ;; esac
done

secrets=$(dirname "$0")/base/secrets
if [ -n "$step" ] && [ ! -s "$secrets/nats-ca.crt" ]; then
  echo "$0: $secrets has no authority; restore that folder, or run this with no option and apply the result first" >&2
  exit 1
fi
mkdir -p "$secrets"
cd "$secrets"
set -f # a name may be a wildcard

# quietly shows what openssl said only if it failed.
quietly() { said=$("$@" 2>&1) || { echo "$said" >&2 && exit 1; }; }

# request takes a file for the key, a common name, and further arguments of openssl req.
request() {
  key=$1 subject=$2
  shift 2
  printf '[req]\ndistinguished_name=name\n[name]\n[authority]\n%s\n%s\n%s\n' \
    basicConstraints=critical,CA:TRUE keyUsage=critical,keyCertSign subjectKeyIdentifier=hash >scratch.cnf
  quietly openssl req -config scratch.cnf -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout "$key" -subj "/CN=$subject" "$@"
}

# make_token and make_authority write under the prefix $1, and add to what $part accepts.
make_token() {
  [ -s "$1-token" ] || printf %s "$(openssl rand -hex 32)" >"$1-token"
  grep -qsxFf "$1-token" "$part-tokens" || printf '%s\n' "$(cat "$1-token")" >>"$part-tokens"
}

make_authority() {
  [ -s "$1-authority.crt" ] && return
  request "$1-authority.key" "cachegrid $part authority $(openssl rand -hex 4)" -x509 -extensions authority -days 7300 -out "$1-authority.crt"
  cat "$1-authority.crt" >>"$part-ca.crt"
}

# issue takes the certificate's uses and its names. It keeps the names of the one that it replaces.
issue() {
  uses=$1
  shift
  [ -s "$part.crt" ] && set -- "$@" $(openssl x509 -in "$part.crt" -noout -text | grep -o 'DNS:[^,]*' | cut -c 5-)
  request scratch.key "cachegrid $part" -out scratch.csr
  printf 'subjectAltName=%sIP:127.0.0.1\nextendedKeyUsage=%s\nkeyUsage=critical,digitalSignature\nauthorityKeyIdentifier=keyid\n' \
    "$(printf 'DNS:%s,\n' "$@" | sort -u | tr -d '\n')" "$uses" >scratch.cnf
  quietly openssl x509 -req -in scratch.csr -CA "$part-authority.crt" -CAkey "$part-authority.key" \
    -set_serial "0x$(openssl rand -hex 16)" -days 825 -extfile scratch.cnf -out scratch.crt
  # With its authority, the file also serves a client as one to trust.
  cat scratch.crt "$part-authority.crt" >"$part.crt"
  mv scratch.key "$part.key"
}

signed_by_authority() { openssl verify -CAfile "$part-authority.crt" "$part.crt" >/dev/null 2>&1; }

trap 'rm -f scratch.cnf scratch.csr scratch.crt scratch.key' EXIT
for part in api nats; do
  # Running pods may trust nothing but a certificate that is its own authority, so that stays until --renew.
  [ -s $part.crt ] && [ ! -s $part-ca.crt ] && cp $part.crt $part-ca.crt
  make_token $part
  make_authority $part

  case $step in
  --prepare)
    make_token $part-next
    make_authority $part-next
    ;;
  --renew)
    for file in token authority.key authority.crt; do
      [ ! -s $part-next-$file ] || mv $part-next-$file $part-$file
    done
    ;;
  --retire)
    if [ -s $part-next-token ] || ! signed_by_authority; then
      echo "$0: run --renew, and apply it, before --retire" >&2
      exit 1
    fi
    rm $part-tokens
    make_token $part
    cp $part-authority.crt $part-ca.crt
    ;;
  esac

  if [ "$step" = --renew ] || [ ! -s $part.crt ]; then
    if [ $part = api ]; then
      for service in aggregator ingest; do
        set -- "$@" $service $service.cachegrid $service.cachegrid.svc $service.cachegrid.svc.cluster.local
      done
      issue serverAuth localhost "$@"
    else
      issue serverAuth,clientAuth nats-0.nats nats-1.nats nats-2.nats # a server is its peers' client too
    fi
  fi
  echo "$part.crt is valid until $(openssl x509 -in $part.crt -noout -enddate | cut -d = -f 2)"
done
printf 'authorization { token: "%s" }\n' "$(sed 's/[\\"]/\\&/g' nats-token)" >nats-token.conf
