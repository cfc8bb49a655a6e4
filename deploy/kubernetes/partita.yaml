# Replicas on a PostgreSQL database that you provide. First push the image, and make the secrets:
#   kubectl create secret generic partita --from-literal=admin-key=... --from-literal=db=postgresql://...
#   kubectl create secret tls partita-tls --cert=cert.pem --key=key.pem
apiVersion: apps/v1
kind: Deployment
metadata:
  name: partita
spec:
  replicas: 3
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app: partita}
  template:
    metadata:
      labels: {app: partita}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9090"}
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise add PARTITA_* variables of its own, named after the Service.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: partita}
      containers:
        - name: partita
          image: partita:1.1.0
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: health, containerPort: 50052}
            - {name: metrics, containerPort: 9090}
          env:
            - name: PARTITA_ADMIN_KEY
              valueFrom: {secretKeyRef: {name: partita, key: admin-key}}
            - name: PARTITA_DB
              valueFrom: {secretKeyRef: {name: partita, key: db}}
            - {name: PARTITA_TLS_CERT, value: /tls/tls.crt}
            - {name: PARTITA_TLS_KEY, value: /tls/tls.key}
            # Native gRPC probes cannot use TLS, so they get a port of their own.
            - {name: PARTITA_HEALTH_LISTEN, value: "0.0.0.0:50052"}
            - {name: PARTITA_METRICS_LISTEN, value: "0.0.0.0:9090"}
            - {name: PARTITA_LOG_FORMAT, value: json}
            - {name: PARTITA_DRAIN_DELAY, value: 10s}
            - {name: PARTITA_SOLVER_THREADS, value: "2"}
          startupProbe:
            grpc: {port: 50052, service: liveness}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            grpc: {port: 50052, service: liveness}
            timeoutSeconds: 5
          readinessProbe:
            grpc: {port: 50052}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: partita-tls}
---
# Headless, because a cluster IP would pin each client's one connection to one pod. Clients connect
# to dns:///partita:50051 with the round_robin policy, as the C++ client does.
apiVersion: v1
kind: Service
metadata:
  name: partita
spec:
  clusterIP: None
  selector: {app: partita}
  ports:
    - {name: grpc, port: 50051, appProtocol: grpc}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: partita
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: partita}
