# Two replicas of Weir: one matches, and one stands by with a warm window.
# Set the image and the addresses below, then:
#
#   kubectl create configmap weir-rules --from-file=configs/rules
#   kubectl create secret generic weir --from-literal=console-password=choose-one
#   kubectl apply --filename configs/deploy/kubernetes.yaml
#   kubectl port-forward service/weir 9470
#
# A change to weir-rules is picked up without a restart. A change to weir.yaml
# needs "kubectl rollout restart deployment/weir".
apiVersion: v1
kind: ConfigMap
metadata:
  name: weir
  labels: {app.kubernetes.io/name: weir}
data:
  weir.yaml: |
    rules: /etc/weir/rules
    kafka:
      brokers: kafka:9092
      topic: edges
    nats:
      url: nats://nats:4222
      replicas: 3
    http:
      listen: ":9470"
      auth:
        password: ${CONSOLE_PASSWORD}
    log:
      format: json
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: weir
  labels: {app.kubernetes.io/name: weir}
spec:
  replicas: 2
  # An old pod leaves only once its successor is ready.
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: weir}
  template:
    metadata:
      labels: {app.kubernetes.io/name: weir}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9470"
    spec:
      automountServiceAccountToken: false
      # They would add variables that start with WEIR_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: weir}
      containers:
        - name: weir
          image: weir:devel
          args: [run, --config, /etc/weir/config/weir.yaml]
          env:
            - name: CONSOLE_PASSWORD
              valueFrom:
                secretKeyRef: {name: weir, key: console-password}
            # Below the limit, so that the collector works harder before the kernel steps in.
            - name: GOMEMLIMIT
              value: 1800MiB
          ports:
            - {name: http, containerPort: 9470}
          # Liveness ignores the brokers: a restart would not bring them back.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # Whole folders: a subPath mount never sees an update.
          volumeMounts:
            - {name: config, mountPath: /etc/weir/config, readOnly: true}
            - {name: rules, mountPath: /etc/weir/rules, readOnly: true}
      volumes:
        - name: config
          configMap: {name: weir}
        - name: rules
          configMap: {name: weir-rules}
---
apiVersion: v1
kind: Service
metadata:
  name: weir
  labels: {app.kubernetes.io/name: weir}
spec:
  selector: {app.kubernetes.io/name: weir}
  # The console is most wanted when Weir is waiting for a broker.
  publishNotReadyAddresses: true
  ports:
    - {name: http, port: 9470, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: weir
  labels: {app.kubernetes.io/name: weir}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: weir}
