apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: driftless
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: driftless}
