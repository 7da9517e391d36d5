# kubectl apply -k deploy/kubernetes, once the secrets of secrets.example.yaml exist.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
  - autoscaler.yaml
images:
  # Name the registry and the tag that you pushed to.
  - name: driftless
    newName: registry.example.com/driftless
    newTag: latest
