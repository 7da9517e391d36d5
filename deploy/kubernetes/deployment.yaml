apiVersion: apps/v1
kind: Deployment
metadata:
  name: driftless
spec:
  # The autoscaler sets the number of replicas.
  selector:
    matchLabels: {app: driftless}
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  minReadySeconds: 10
  template:
    metadata:
      labels: {app: driftless}
    spec:
      # Time to store each map and hand it over.
      terminationGracePeriodSeconds: 120
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: driftless}
      containers:
        - name: server
          image: driftless
          args:
            # These serve a pod whose address is IPv4 or IPv6.
            - "--listen=[::]:7420"
            - "--http=[::]:7421"
            - "--peer-listen=[$(POD_IP)]:7422"
            - --tls-cert=/etc/driftless/tls/tls.crt
            - --tls-key=/etc/driftless/tls/tls.key
            - --tokens=/etc/driftless/tokens/tokens.json
            - --keep-history-bytes=4000000000
            # The default would be the node's cores.
            - --threads=4
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - name: DRIFTLESS_STORE
              valueFrom:
                secretKeyRef: {name: driftless-store, key: url}
          ports:
            - {name: grpc, containerPort: 7420}
            - {name: http, containerPort: 7421}
            - {name: peer, containerPort: 7422}
          # A replica that cannot write to the database is unready but alive, and its streams go on.
          readinessProbe:
            httpGet: {path: /healthz, port: http, scheme: HTTPS}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /livez, port: http, scheme: HTTPS}
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 4
          # No CPU limit: throttling delays replies and the renewal of the lease.
          resources:
            requests: {cpu: "4", memory: 8Gi}
            limits: {memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /etc/driftless/tls, readOnly: true}
            - {name: tokens, mountPath: /etc/driftless/tokens, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tls
          secret: {secretName: driftless-tls}
        - name: tokens
          secret: {secretName: driftless-tokens}
        - name: tmp
          emptyDir: {sizeLimit: 2Gi}
