# Run ../make-secrets.sh first. See docs/kubernetes.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: cachegrid

resources:
  - namespace.yaml
  - nats.yaml
  - aggregator.yaml
  - ingest.yaml
  - simulator.yaml
  - network.yaml

images:
  - name: cachegrid # set newName to the registry that you pushed it to
    newTag: latest
  - name: nats
    newTag: 2.15.3

patches:
  - path: every-pod.yaml
    target:
      kind: Deployment|StatefulSet
  - path: every-service.yaml
    target:
      kind: Deployment
  - path: every-api.yaml
    target:
      kind: Deployment
      name: aggregator|ingest

configMapGenerator:
  - name: nats
    files: [nats.conf]
  - name: cachegrid
    literals:
      - CACHEGRID_NATS=tls://nats-0.nats:4222,tls://nats-1.nats:4222,tls://nats-2.nats:4222
      - CACHEGRID_REPLICAS=3
      - CACHEGRID_STORE_LIMIT=35GiB # below max_file_store in nats.conf
      - CACHEGRID_LOG_STYLE=json

# Their names stay the same, so that a renewal reaches the running pods and restarts none.
secretGenerator:
  - name: api
    files: [token=secrets/api-tokens, tls.crt=secrets/api.crt, tls.key=secrets/api.key, ca.crt=secrets/api-ca.crt]
    options: {disableNameSuffixHash: true}
  - name: nats-client
    files: [token=secrets/nats-tokens, ca.crt=secrets/nats-ca.crt]
    options: {disableNameSuffixHash: true}
  - name: nats-server
    files: [token.conf=secrets/nats-token.conf, tls.crt=secrets/nats.crt, tls.key=secrets/nats.key, ca.crt=secrets/nats-ca.crt]
    options: {disableNameSuffixHash: true}
