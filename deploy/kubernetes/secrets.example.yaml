# The secrets that the Deployment needs. Fill in a copy outside version control, or make them with
# the commands above each.

# kubectl create secret generic driftless-store --from-literal=url=...
apiVersion: v1
kind: Secret
metadata:
  name: driftless-store
stringData:
  url: postgresql://driftless:PASSWORD@db.example.com/driftless?sslmode=require
---
# kubectl create secret tls driftless-tls --cert cert.pem --key key.pem
apiVersion: v1
kind: Secret
metadata:
  name: driftless-tls
type: kubernetes.io/tls
stringData:
  tls.crt: CERTIFICATE CHAIN
  tls.key: KEY
---
# kubectl create secret generic driftless-tokens --from-file=tokens.json
apiVersion: v1
kind: Secret
metadata:
  name: driftless-tokens
stringData:
  tokens.json: THE FILE THAT `driftless tokens create` WRITES
