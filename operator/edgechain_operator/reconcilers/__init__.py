"""The writers of status, Deployments, Services, budgets and Events. Each writes only what differs."""
