# KEDA's JetStream scaler reads one consumer, and the queue has eight, so this asks an aggregator.
apiVersion: v1
kind: Service
metadata:
  name: aggregator-metrics
spec:
  selector: {app: aggregator}
  ports:
    - {name: metrics, port: 9090, targetPort: metrics}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: simulator
  # kubectl apply deletes nothing, so base's autoscaler may still exist. KEDA refuses to start beside one, but takes it over by name.
  annotations:
    scaledobject.keda.sh/transfer-hpa-ownership: "true"
spec:
  advanced:
    horizontalPodAutoscalerConfig:
      name: simulator
  scaleTargetRef:
    name: simulator
  minReplicaCount: 0
  maxReplicaCount: 20
  pollingInterval: 5
  cooldownPeriod: 120
  triggers:
    - type: metrics-api
      metadata:
        url: http://aggregator-metrics.cachegrid.svc:9090/metrics
        format: prometheus
        # It counts running cells too, so the last worker stays until they end.
        valueLocation: cachegrid_queue_depth
        targetValue: "4"
        activationTargetValue: "0"
