apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: driftless
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: driftless}
  minReplicas: 3
  # Each holds three connections, and PostgreSQL allows 100 by default.
  maxReplicas: 30
  metrics:
    # Two of three replicas must have room for the vehicles of the third.
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
  behavior:
    # A replica that goes makes its vehicles resume and its maps move.
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - {type: Pods, value: 1, periodSeconds: 120}
