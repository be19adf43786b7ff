# A patch: the port, token, certificate and shutdown of the two services with an API.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: every
spec:
  template:
    spec:
      terminationGracePeriodSeconds: 620 # the sleep, and a drain each for HTTP and gRPC
      containers:
        - name: main
          # It takes new calls until every node has heard that the pod has left its Service.
          lifecycle:
            preStop:
              sleep: {seconds: 5}
          env:
            - {name: CACHEGRID_DRAIN, value: 5m}
            - {name: CACHEGRID_LISTEN, value: ":7070"}
            - {name: CACHEGRID_TOKEN_FILE, value: /secrets/api/token}
            - {name: CACHEGRID_TLS_CERT, value: /secrets/api/tls.crt}
            - {name: CACHEGRID_TLS_KEY, value: /secrets/api/tls.key}
          ports:
            - {name: api, containerPort: 7070}
          volumeMounts:
            - {name: api, mountPath: /secrets/api, readOnly: true}
      volumes:
        - name: api
          secret:
            secretName: api
