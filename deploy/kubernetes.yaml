# Stateless replicas over an S3 bucket. Set the image, the store and the secret's values, then:
#   kubectl apply -f deploy/kubernetes.yaml
apiVersion: v1
kind: Secret
metadata:
  name: gcis
# The server refuses to start with an empty token. Remove the token's line for a read-only service,
# and the AWS lines if the pods have a role.
stringData:
  GCIS_WRITE_TOKEN: ""
  AWS_ACCESS_KEY_ID: ""
  AWS_SECRET_ACCESS_KEY: ""
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gcis
spec:
  selector:
    matchLabels: {app: gcis}
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  template:
    metadata:
      labels: {app: gcis}
    spec:
      automountServiceAccountToken: false
      # The Service's own variables would start with GCIS too.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: gcis}
      containers:
        - name: gcis
          image: registry.example.com/gcis:0.1.3
          ports:
            - {name: http, containerPort: 7878}
            - {name: sites, containerPort: 7880}
          envFrom:
            - secretRef: {name: gcis}
          env:
            - {name: GCIS_STORE, value: "s3://example-bucket/gcis"}
            # Collections to serve as public sites, such as "docs.example.org=docs".
            - {name: GCIS_SITE, value: ""}
            - {name: AWS_REGION, value: us-east-1}
            - {name: GCIS_DISK_CACHE_SIZE, value: 10GiB}
            # Long enough for the pod to leave the Service's endpoints.
            - {name: GCIS_DRAIN_DELAY, value: 10s}
            # By the formula in docs/operations.md, these come to about four fifths of the memory limit.
            - {name: GCIS_MEMORY, value: 256MiB}
            - {name: GCIS_SEARCH_MEMORY, value: 256MiB}
            - {name: GCIS_MAX_CONNECTIONS, value: "1024"}
            - {name: GCIS_MAX_WRITES, value: "2"}
            - {name: GCIS_MAX_QUERIES, value: "2"}
            - {name: GCIS_MAX_STREAMS, value: "4"}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
          resources:
            requests: {cpu: "1", memory: 1Gi, ephemeral-storage: 16Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: cache, mountPath: /var/lib/gcis}
      volumes:
        # The disk cache, and room for uploads, batches and compactions in progress.
        - name: cache
          emptyDir: {sizeLimit: 16Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: gcis
spec:
  selector: {app: gcis}
  ports:
    - {name: http, port: 80, targetPort: http}
---
# An ingress can expose this one without the API.
apiVersion: v1
kind: Service
metadata:
  name: gcis-sites
spec:
  selector: {app: gcis}
  ports:
    - {name: http, port: 80, targetPort: sites}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: gcis
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: gcis}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gcis
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: gcis}
