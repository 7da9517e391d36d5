# For vehicles and operators. TLS ends at the replicas.
apiVersion: v1
kind: Service
metadata:
  name: driftless
spec:
  type: LoadBalancer
  selector: {app: driftless}
  ports:
    - {name: grpc, port: 7420, targetPort: grpc}
---
# For the viewer, inside the cluster. Metrics are each replica's own, so scrape the pods.
apiVersion: v1
kind: Service
metadata:
  name: driftless-http
spec:
  selector: {app: driftless}
  ports:
    - {name: http, port: 7421, targetPort: http}
