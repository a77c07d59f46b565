"""The writers of status, Deployments, Services and Events. Each writes only what differs from what is stored."""
