apiVersion: v2
name: pushcart
description: A webhook delivery server on PostgreSQL
type: application
version: 0.2.0
# For the budget's unhealthyPodEvictionPolicy, and the spread's matchLabelKeys.
kubeVersion: ">=1.27.0-0"
