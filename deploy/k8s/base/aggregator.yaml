apiVersion: apps/v1
kind: Deployment
metadata:
  name: aggregator
spec:
  replicas: 2
  selector:
    matchLabels: {app: aggregator}
  template:
    metadata:
      labels: {app: aggregator}
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: aggregator}
      containers:
        - name: main
          image: cachegrid
          args:
            - aggregator
            - --ingest-server=ingest:7070
            - --ingest-tls-ca=/secrets/api/ca.crt
            - --allow-host=aggregator,aggregator.cachegrid,aggregator.cachegrid.svc,aggregator.cachegrid.svc.cluster.local
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: aggregator
spec:
  selector: {app: aggregator}
  ports:
    - {name: api, port: 7070, targetPort: api}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: aggregator
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: aggregator}
